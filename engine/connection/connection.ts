import type { Restriction, Rights } from "../access/rights.ts";
import type { RuleKeeper } from "../access/rules.ts";
import { readOnly, SqlError, withoutOffset } from "../errors.ts";
import { STEPS } from "../meter.ts";
import { type CompileContext, type CompileSettings, MAIN, TEMP } from "../resolve/context.ts";
import { type RowChangeHook, WriteCounters } from "../run/write/session.ts";
import type { PageStore } from "../store/page-store.ts";
import { ScratchStore } from "../store/scratch-store.ts";
import { tooLong } from "../syntax/limits.ts";
import { type ParsedStatement, parseStatement } from "../syntax/parse.ts";
import { sameName } from "../syntax/quote.ts";
import { Tokenizer } from "../syntax/tokenizer.ts";
import type { Value } from "../values/value.ts";
import { DatabaseFile } from "./database-file.ts";
import { Environment } from "./environment.ts";
import type { RowReader } from "./execution.ts";
import { asSqlError } from "./exhaustion.ts";
import { DEFAULT_LIMITS, type Limits } from "./limits.ts";
import { type ChangeObserver, Observers } from "./observer.ts";
import { type DatabaseList, OpenDatabase } from "./open-database.ts";
import type { WaitingWrites } from "./pending-writes.ts";
import { PreparedStatement } from "./prepared-statement.ts";
import { RuleFollower } from "./rule-follower.ts";
import type { StatementGuard } from "./statement-guard.ts";
import type { StepBudget } from "./step-budget.ts";
import { closed, Transaction } from "./transaction.ts";

export interface ConnectionConfig {
  readonly readonly: boolean;
  readonly limits: Limits;
  readonly doubleQuotedStrings: boolean;
  readonly attach: ((path: string) => PageStore | undefined) | undefined;
}

export interface ProgressHandler {
  readonly steps: number;
  readonly shouldStop: () => unknown;
}

export interface StatementMeter {
  /** Hears of every run, however it ended. The rows include those of triggers and foreign key actions. */
  statementEnded(sql: string, steps: number, rowsRead: number, rowsWritten: number): void;
}

export const DEFAULT_CONFIG: ConnectionConfig = {
  readonly: false,
  limits: DEFAULT_LIMITS,
  doubleQuotedStrings: false,
  attach: undefined,
};

const DEFAULT_SETTINGS: CompileSettings = {
  doubleQuotedStrings: false,
  caseSensitiveLike: false,
  foreignKeys: true,
  deferForeignKeys: false,
  postponeForeignKeys: false,
  recursiveTriggers: false,
  skipTriggers: false,
  ignoreCheckConstraints: false,
  writableSchema: false,
  countChanges: false,
};

/** All that one caller keeps to itself. It speaks the engine's own values, and making one reads nothing. */
export class Connection {
  readonly file: DatabaseFile;
  readonly config: ConnectionConfig;
  readonly counters: WriteCounters = new WriteCounters();
  readonly transaction: Transaction = new Transaction(this, this.counters);
  /** Replaced, never changed, so that a running statement can keep the list that it was compiled for. */
  databases: DatabaseList;
  isOpen = true;
  queryOnly = false;
  legacyAlterTable = false;
  /** Milliseconds for which a store or a host that is able to wait for a lock should do so. The engine never waits. */
  busyTimeout = 0;
  /** The PRAGMAs that are only remembered. */
  remembered: Map<string, Value> | undefined = undefined;
  onTrace: ((sql: string, parameters: readonly Value[]) => void) | undefined = undefined;
  onRowChange: RowChangeHook | undefined = undefined;
  progress: ProgressHandler | undefined = undefined;
  meter: StatementMeter | undefined = undefined;
  /** Bounds the steps of its statements together. */
  budget: StepBudget | undefined = undefined;
  /** Wraps the reader of each result that the API collects in an array, so that a host can bound its size. */
  guardCollection: (<Row>(read: RowReader<Row>) => RowReader<Row>) | undefined = undefined;
  /** A host has lent it to a user's code under rules, which another connection or the raw file would escape. */
  isLent = false;
  /** Set before the first statement, if at all. */
  restriction: Restriction | undefined = undefined;
  /** What `auth(name)` gives. */
  claim: ((name: string) => Value) | undefined = undefined;
  rules: RuleFollower | undefined = undefined;
  guard: StatementGuard | undefined = undefined;
  readonly observers: Observers = new Observers();
  /** Each makes one of this connection's observers, and makes another for each connection that is made from this one. */
  observerMakers: readonly ((connection: Connection) => ChangeObserver)[] = [];
  /** Made when a virtual table first asks for it. */
  waitingWrites: WaitingWrites | undefined = undefined;
  private lastRights: Rights | undefined = undefined;
  private compileSettings: CompileSettings;
  private authorize: CompileContext["authorize"] = undefined;
  private lastEnvironment: Environment | undefined = undefined;

  constructor(file: DatabaseFile, config: ConnectionConfig = DEFAULT_CONFIG) {
    this.file = file;
    this.config = config;
    this.databases = [new OpenDatabase(this, "main", file), undefined];
    const { doubleQuotedStrings } = config;
    this.compileSettings = doubleQuotedStrings ? { ...DEFAULT_SETTINGS, doubleQuotedStrings } : DEFAULT_SETTINGS;
  }

  get inTransaction(): boolean {
    return this.transaction.explicit;
  }

  get settings(): CompileSettings {
    return this.compileSettings;
  }

  get authorizer(): CompileContext["authorize"] {
    return this.authorize;
  }

  /** Absent where everything is allowed. */
  get rights(): Rights | undefined {
    const rights = this.restriction?.();
    if (rights?.key === this.lastRights?.key) return rights;
    // The names in new rights need not mean the same tables in an old snapshot.
    if (this.lastRights !== undefined && this.databaseAt(MAIN).pager.reading) {
      throw new SqlError("the access rules changed during this transaction", "SQLITE_BUSY_SNAPSHOT");
    }
    this.lastRights = rights;
    return rights;
  }

  followRules(keeper: RuleKeeper): void {
    this.rules = new RuleFollower(keeper, this);
    this.transaction.join(this.rules);
  }

  observe(makeObserver: (connection: Connection) => ChangeObserver): void {
    const observer = makeObserver(this);
    this.observerMakers = [...this.observerMakers, makeObserver];
    this.observers.add(observer);
    this.transaction.join(observer);
  }

  /** Puts a guard in front of the statements from now on, or takes the present one away. */
  setGuard(guard: StatementGuard | undefined): void {
    if (this.guard !== undefined) this.transaction.dismiss(this.guard);
    this.guard = guard;
    if (guard !== undefined) this.transaction.join(guard);
  }

  changeSettings(changes: Partial<CompileSettings>): void {
    this.compileSettings = { ...this.compileSettings, ...changes };
    this.lastEnvironment = undefined;
  }

  /** Connections with the same function share what was compiled under it, so its verdicts must not vary. */
  setAuthorizer(authorize: CompileContext["authorize"]): void {
    this.authorize = authorize;
    this.lastEnvironment = undefined;
  }

  /** Compiles a text that holds exactly one statement. */
  prepare(sql: string): PreparedStatement {
    const statement = this.prepareNext(sql, 0, true);
    if (statement === undefined) throw new SqlError("the SQL text holds no statement", "SQLITE_MISUSE");
    return statement;
  }

  /** Compiles the first statement at or after `offset`, if there is one. The next starts at its `parsed.end`. */
  prepareNext(sql: string, offset: number, alone: boolean = false): PreparedStatement | undefined {
    this.requireOpen();
    if (offset >= sql.length) return undefined;
    const { limits } = this.config;
    const { statements } = this.file;
    const cached = offset === 0 ? statements.find(sql, limits) : undefined;
    const parsed = cached ?? this.parse(sql, offset);
    if (parsed === undefined) return undefined;
    if (parsed.end - parsed.start > limits.sqlLength) throw tooLong(limits.sqlLength);
    if (cached === undefined && this.budget !== undefined) this.budget.spent += parsed.tokens * STEPS.parsedToken;
    const whole = cached !== undefined || (offset === 0 && !hasStatementAfter(sql, parsed.end));
    if (alone && !whole) {
      throw new SqlError("the SQL text holds more than one statement", "SQLITE_MISUSE", parsed.end);
    }
    const mended = this.guard?.mend(parsed, sql);
    if (mended !== undefined) return this.prepareInstead(parsed, mended);
    const shared = cached !== undefined || (whole && statements.add(sql, parsed, limits));
    return new PreparedStatement(this, parsed, whole ? sql : sql.slice(parsed.start, parsed.end), shared);
  }

  exec(sql: string): void {
    for (let next = this.prepareNext(sql, 0); next !== undefined; next = this.prepareNext(sql, next.parsed.end)) {
      next.execute().drain();
    }
  }

  /** What a statement compiled now would depend on. It is the same object until any of that changes. */
  environment(): Environment {
    const last = this.lastEnvironment;
    const hasSameRights = this.restriction === undefined || this.rights?.key === last?.rights?.key;
    if (hasSameRights && last?.isCurrent(this.databases)) return last;
    this.lastEnvironment = this.findEnvironment();
    return this.lastEnvironment;
  }

  /** Makes TEMP if that is the one asked for. */
  databaseAt(index: number): OpenDatabase {
    const existing = this.databases[index];
    if (existing !== undefined) return existing;
    const temp = new OpenDatabase(this, "temp", this.scratchFile());
    this.databases = this.databases.with(TEMP, temp);
    return temp;
  }

  /** The index of the database with this name, or -1. */
  findDatabase(name: string): number {
    return this.databases.findIndex((database) => sameName(database?.name ?? "temp", name));
  }

  requireDatabase(name: string): number {
    const index = this.findDatabase(name);
    if (index < 0) throw new SqlError(`unknown database ${name}`);
    return index;
  }

  /** An empty file that lasts until its `OpenDatabase` is closed, and spills to the main store's scratch. */
  scratchFile(): DatabaseFile {
    const { store, cache } = this.file.paged;
    return new DatabaseFile(new ScratchStore(store), cache, store);
  }

  setDatabases(databases: DatabaseList): void {
    this.databases = databases;
    this.lastEnvironment = undefined;
  }

  requireOpen(): void {
    if (!this.isOpen) throw closed();
  }

  requireWritable(database: OpenDatabase): void {
    if (this.queryOnly || (this.config.readonly && !database.temporary)) throw readOnly();
  }

  serialize(name: string): Uint8Array {
    this.requireOpen();
    return this.databaseAt(this.requireDatabase(name)).whileReading((pager) => pager.serialize());
  }

  close(): void {
    if (!this.isOpen) return;
    if (this.transaction.running.some((statement) => statement.stepping)) {
      throw new SqlError("a connection cannot be closed by a function that it is running", "SQLITE_MISUSE");
    }
    this.isOpen = false;
    this.lastEnvironment = undefined;
    try {
      this.transaction.close();
    } finally {
      for (const database of this.databases) database?.close();
    }
  }

  /** Compiles the rebuild guard's text in place of the caller's statement. */
  private prepareInstead(parsed: ParsedStatement, mended: string): PreparedStatement {
    try {
      const { statement } = this.parse(mended, 0) as ParsedStatement;
      return new PreparedStatement(this, { ...parsed, statement }, mended, false);
    } catch (error) {
      throw withoutOffset(error);
    }
  }

  private parse(sql: string, offset: number): ParsedStatement | undefined {
    try {
      return parseStatement(sql, offset, this.config.limits);
    } catch (error) {
      throw asSqlError(error);
    }
  }

  private findEnvironment(): Environment {
    const { databases, file, compileSettings, authorize, rights } = this;
    const sharable = databases.length === 2 && databases[TEMP] === undefined;
    // This comes first because finding a new schema drops the shared environments.
    const schema = this.databaseAt(MAIN).schema();
    for (const shared of sharable ? file.sharedEnvironments : []) {
      const suits = shared.authorize === authorize && shared.hasSettings(compileSettings);
      if (suits && shared.rights?.key === rights?.key && shared.isCurrent(databases)) return shared;
    }
    const environment = new Environment(databases, file.functions, compileSettings, authorize, rights);
    if (sharable) file.share(environment, schema);
    return environment;
  }
}

function hasStatementAfter(sql: string, offset: number): boolean {
  if (offset >= sql.length) return false;
  const tokens = new Tokenizer(sql, offset);
  while (tokens.scan() === ";");
  return tokens.kind !== "end";
}
