import { SqlError, tooBig } from "../errors.ts";
import type { FunctionHost } from "../functions/definition.ts";
import { meter, STEP_BATCH, startRow } from "../meter.ts";
import type { Pager } from "../pager/pager.ts";
import { type AuthorizerRequest, MAIN } from "../resolve/context.ts";
import { Runtime } from "../run/runtime.ts";
import { failureAction, type RowChangeHook, type WriteCounters, type WriteSession } from "../run/write/session.ts";
import { reloadOwnObjects } from "../schema/load.ts";
import type { Table } from "../schema/objects.ts";
import { isShadow } from "../schema/shadow-tables.ts";
import type { Scratch } from "../store/page-store.ts";
import { checkText } from "../values/length-limit.ts";
import type { Integer, Value } from "../values/value.ts";
import type { Connection } from "./connection.ts";
import { asSqlError } from "./exhaustion.ts";
import { type HostExecution, type RowReader, readValues } from "./host-view.ts";
import type { Limits } from "./limits.ts";
import type { DatabaseList, OpenDatabase } from "./open-database.ts";
import { WaitingWrites } from "./pending-writes.ts";
import { ListedRows, Program, type ResultColumn } from "./program.ts";
import { Interruption, type RunningStatement } from "./transaction.ts";

/** One run of a statement. It ends by itself at its last row or at a failure; otherwise `close` must end it. */
export class Execution implements HostExecution, WriteSession, RunningStatement {
  readonly connection: Connection;
  readonly counters: WriteCounters;
  readonly limits: Limits;
  changedRows = 0;
  /** Whether its own code is on the stack, as it is while a user's function runs. */
  stepping = false;
  writing = false;
  changesBefore = 0;
  private readonly program: Program;
  readonly sql: string;
  private writtenRows = 0;
  /** As they were at the start: DETACH renumbers them. */
  private readonly databases: DatabaseList;
  private running = false;
  private abandoned: SqlError | undefined = undefined;
  private steps = 0;
  /** The count of steps at which `spend` next has something to do. */
  private alarm = 0;
  private lastProgress = 0;
  /** The meter's reading: its own while it rests, and that of the statement around it while it steps. */
  private fuel = STEP_BATCH;
  private outerRoom = 0;
  private clock: number | undefined = undefined;
  /** The databases whose own objects it may have changed, by writing their table. */
  private rewritten: Set<number> | undefined = undefined;

  constructor(connection: Connection, program: Program, sql: string) {
    this.connection = connection;
    this.counters = connection.counters;
    this.limits = connection.config.limits;
    this.program = program;
    this.sql = sql;
    this.databases = connection.databases;
  }

  get columns(): readonly ResultColumn[] {
    return this.program.columns;
  }

  get parameters(): readonly Value[] {
    return this.program.runtime.parameters;
  }

  start(parameters: readonly Value[]): void {
    const { program } = this;
    checkLengths(parameters, this.limits.valueLength);
    this.connection.transaction.enter(this);
    program.busy = true;
    program.runtime.start(this, parameters);
    this.running = true;
    this.enter();
    try {
      if (program.writes === undefined) this.open();
      else this.openWrite(program.writes);
    } catch (error) {
      throw this.fail(error);
    }
    this.leave();
  }

  next<Row>(read: RowReader<Row>): Row | undefined {
    if (!this.resume()) return undefined;
    const { rows } = this.program;
    try {
      if (rows.next()) {
        const row = read(rows.columns);
        this.leave();
        return row;
      }
    } catch (error) {
      throw this.fail(error);
    }
    this.end();
    return undefined;
  }

  first<Row>(read: RowReader<Row>): Row | undefined {
    const row = this.next(read);
    this.end();
    return row;
  }

  all<Row>(read: RowReader<Row>): Row[] {
    const list: Row[] = [];
    if (!this.resume()) return list;
    const { rows } = this.program;
    try {
      while (rows.next()) list.push(read(rows.columns));
    } catch (error) {
      throw this.fail(error);
    }
    this.end();
    return list;
  }

  drain(): void {
    if (this.program.columns.length === 0) this.end();
    else while (this.next(readValues) !== undefined);
  }

  close(): void {
    if (this.stepping) throw insideItself();
    this.end();
  }

  abandon(reason: SqlError): void {
    this.abandoned ??= reason;
    this.alarm = 0;
  }

  /** Runs the part of a command that writes: wholly or not at all, and committed unless a transaction is open. */
  atomically(work: () => void): void {
    const { transaction } = this.connection;
    const level = transaction.startWrite(this, true);
    try {
      work();
      if (this.abandoned !== undefined) throw this.abandoned;
    } catch (error) {
      throw transaction.failWrite(this, level, error);
    }
    transaction.endWrite(this, level);
  }

  /** Asks the authorizer about a command. False means that it wants the command skipped. */
  authorize(request: AuthorizerRequest): boolean {
    const verdict = this.connection.authorizer?.(request) ?? "allow";
    if (verdict === "deny") throw new SqlError("not authorized", "SQLITE_AUTH");
    return verdict === "allow";
  }

  database(index: number): OpenDatabase {
    return this.databases[index] ?? this.connection.databaseAt(index);
  }

  pager(index: number): Pager {
    const database = this.database(index);
    database.beginRead();
    return database.pager;
  }

  writablePager(index: number): Pager {
    if (this.abandoned !== undefined) throw this.abandoned;
    const database = this.database(index);
    this.connection.requireWritable(database);
    if (!database.pager.writing) this.connection.transaction.enlist(database);
    if (this.connection.settings.writableSchema) database.editedByHand = true;
    return database.pager;
  }

  willWriteOwnObjects(index: number): void {
    this.rewritten ??= new Set();
    this.rewritten.add(index);
  }

  openScratch(): Scratch {
    return this.connection.file.paged.store.openScratch();
  }

  get pendingTables(): WaitingWrites {
    return this.connection.waitingWrites;
  }

  get deferForeignKeys(): boolean {
    return this.connection.settings.deferForeignKeys;
  }

  get maxTriggerDepth(): number {
    return this.limits.triggerDepth;
  }

  get onRowChange(): RowChangeHook | undefined {
    const { observers } = this.connection;
    if (!observers.wantRows) return undefined;
    return (database, table, before, after, depth, assigned): void => {
      // An owner's SQL can write to a shadow table, but each copy of a database keeps its own.
      const isFollowed = database === MAIN && !isShadow(this.database(MAIN).schema(), table.name);
      if (isFollowed) observers.rowChanged({ table, before, after, depth, assigned, statement: this });
    };
  }

  rowidFloor(database: number, table: Table): number | undefined {
    return database === MAIN ? this.connection.observers.rowidFloor(table) : undefined;
  }

  changes(): number {
    return this.counters.changes;
  }

  totalChanges(): number {
    return this.counters.totalChanges;
  }

  lastInsertRowid(): Integer {
    return this.counters.lastInsertRowid;
  }

  claim(name: string): Value {
    return this.connection.claim(name);
  }

  now(): number {
    this.clock ??= this.connection.now();
    return this.clock;
  }

  maxLength(): number {
    return this.limits.valueLength;
  }

  spend(steps: number): void {
    const owed = meter.fuel < 0 ? steps - meter.fuel : steps;
    if (meter.fuel < 0) meter.fuel = 0;
    this.steps += owed;
    this.connection.budget?.spend(owed);
    if (this.steps >= this.alarm) this.answerAlarm();
  }

  private answerAlarm(): void {
    const { steps, limits } = this;
    const { progress } = this.connection;
    if (steps > limits.steps) {
      throw new SqlError(`statement exceeds the limit of ${limits.steps} steps`, "SQLITE_INTERRUPT");
    }
    if (progress !== undefined && steps >= this.lastProgress + progress.steps) {
      this.lastProgress = steps;
      if (progress.shouldStop()) throw new Interruption();
    }
    if (this.abandoned !== undefined) throw this.abandoned;
    this.alarm = Math.min(limits.steps, this.lastProgress + (progress?.steps ?? Infinity), steps + 2 ** 24);
  }

  private open(): void {
    const { environment, reads, rows } = this.program;
    for (let i = 0; i < reads.length; i++) this.database(reads[i]).beginRead();
    if (environment !== undefined && !environment.isCurrent(this.databases)) {
      throw new SqlError("database schema has changed", "SQLITE_SCHEMA");
    }
    rows.open();
  }

  /** Write locks come before snapshots, so that a statement which finds the file busy can be tried again. */
  private openWrite(writes: readonly number[]): void {
    const { counters, connection } = this;
    const { transaction } = connection;
    const totalBefore = counters.totalChanges;
    const level = transaction.startWrite(this, this.program.needsSavepoint, this.program.searches);
    try {
      for (let i = 0; i < writes.length; i++) this.writablePager(writes[i]);
      this.write();
      if (this.abandoned !== undefined) throw this.abandoned;
    } catch (error) {
      throw transaction.failWrite(this, level, error);
    }
    this.changedRows = counters.changes;
    this.writtenRows = counters.totalChanges - totalBefore;
    connection.file.churn += this.writtenRows;
    try {
      transaction.endWrite(this, level);
    } catch (error) {
      counters.totalChanges -= counters.changes;
      counters.changes = 0;
      throw error;
    }
  }

  private write(): void {
    try {
      this.open();
    } catch (error) {
      // OR FAIL keeps the rows that came before the failure.
      if (failureAction(error) === "fail") this.readOwnObjectsAgain();
      throw error;
    }
    this.readOwnObjectsAgain();
  }

  private readOwnObjectsAgain(): void {
    if (this.rewritten === undefined) return;
    const { transaction, observers } = this.connection;
    for (const index of this.rewritten) {
      const database = this.database(index);
      const before = database.schema();
      const after = reloadOwnObjects(before, database.pager);
      database.pager.setHeader("schemaCookie", database.pager.header("schemaCookie") + 1);
      transaction.schemaChanged(database, after);
      if (index === MAIN) observers.schemaChanged(before, after);
    }
  }

  /** Returns whether there may be more rows. */
  private resume(): boolean {
    if (this.stepping) throw insideItself();
    const { abandoned } = this;
    if (abandoned !== undefined) {
      this.abandoned = undefined;
      throw this.fail(abandoned);
    }
    if (this.running) this.enter();
    return this.running;
  }

  private enter(): void {
    this.stepping = true;
    this.outerRoom = meter.room;
    meter.room = this.limits.memory;
    startRow();
    this.swapFuel();
  }

  private leave(): void {
    this.stepping = false;
    meter.room = this.outerRoom;
    this.swapFuel();
  }

  private swapFuel(): void {
    const { fuel } = meter;
    meter.fuel = this.fuel;
    this.fuel = fuel;
  }

  private fail(error: unknown): unknown {
    this.end();
    return asSqlError(error);
  }

  private end(): void {
    if (!this.running) return;
    this.running = false;
    if (this.stepping) this.leave();
    // Its work is done, so the last steps can only stop the next statement.
    const { budget } = this.connection;
    if (budget !== undefined) budget.spent += STEP_BATCH - this.fuel;
    try {
      this.program.runtime.finish();
      // If `finish` has thrown, some resource may still be open, and the program stays out of use.
      this.program.busy = false;
    } finally {
      this.connection.transaction.leave(this);
    }
    this.connection.statementEnded(this.sql, this.steps, this.program.runtime.rowsVisited, this.writtenRows);
  }
}

export function waitingWritesOf(connection: Connection): WaitingWrites {
  const idle = new Program({ runtime: new Runtime(), rows: new ListedRows(0, () => []), columns: [], readonly: false });
  return new WaitingWrites(connection, () => new Execution(connection, idle, ""));
}

/** The run that a function's host stands for. */
export function executionOf(host: FunctionHost): Execution {
  const session = host instanceof Runtime ? host.session : host;
  if (session instanceof Execution) return session;
  throw new SqlError("the statement is not running on a connection", "SQLITE_MISUSE");
}

function checkLengths(parameters: readonly Value[], maxLength: number): void {
  for (let index = 0; index < parameters.length; index++) {
    const value = parameters[index];
    if (typeof value === "string") checkText(value, maxLength);
    else if (value instanceof Uint8Array && value.length > maxLength) throw tooBig();
  }
}

function insideItself(): SqlError {
  return new SqlError("an iterator cannot be used by a function that it is running", "SQLITE_MISUSE");
}
