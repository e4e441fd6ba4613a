import { closed, SqlError } from "../errors.ts";
import { tooMuchMemory } from "../meter.ts";
import { ConstraintError, failureAction, foreignKeyFailure, type WriteCounters } from "../run/write/session.ts";
import type { Schema } from "../schema/objects.ts";
import type { PageNumber } from "../store/page-store.ts";
import { sameName } from "../syntax/quote.ts";
import type { Connection } from "./connection.ts";
import { tooDeep } from "./exhaustion.ts";
import type { OpenDatabase } from "./open-database.ts";
import { type Marks, type Participant, Participants } from "./participant.ts";

/** In place of a savepoint's level: the statement has none. */
const UNGUARDED = -1;
/** Functions that run SQL must stop well before the stack does, since cleaning up needs some of it too. */
const MAX_NESTED_STATEMENTS = 200;
/** About what an open savepoint takes before it has any page to undo. */
const SAVEPOINT_BYTES = 512;

export interface RunningStatement {
  /** Whether it is in the middle of making its changes. */
  writing: boolean;
  /** How many changes the pagers had begun when it started to write. */
  changesBefore: number;
  readonly stepping: boolean;
  readonly heldBytes: number;
  /** Has it fail as soon as it goes on. */
  abandon(reason: SqlError): void;
  close(): void;
}

/** A stop that the progress handler asked for. As in SQLite, stopping a write rolls back its whole transaction. */
export class Interruption extends SqlError {
  constructor() {
    super("interrupted", "SQLITE_INTERRUPT");
  }
}

type Owner = Pick<Connection, "config" | "databases" | "settings" | "changeSettings">;

interface Savepoint {
  /** A statement's own savepoint has none. */
  readonly name: string | undefined;
  readonly deferredViolations: number;
  readonly postponedViolations: number;
  readonly schemaChanges: number;
  readonly marks: Marks;
}

/**
 * The transaction of one connection, over all its databases. These rules hold throughout:
 *
 * - Each database that is being written has one pager savepoint for each of `savepoints`, at the same level.
 * - With no BEGIN or SAVEPOINT open, the outermost writing statement commits when it ends.
 * - Whatever else must commit or roll back with the pages is a `Participant`, and `participant.ts` has their order.
 * - Snapshots are kept until there is neither an open transaction nor a running statement.
 */
export class Transaction {
  /** Whether BEGIN or SAVEPOINT has turned autocommit off. */
  explicit = false;
  /** Whether snapshots are kept until the connection closes. */
  keepsSnapshots = false;
  readonly running: RunningStatement[] = [];
  private readonly owner: Owner;
  private readonly counters: WriteCounters;
  private readonly written: OpenDatabase[] = [];
  private readonly savepoints: Savepoint[] = [];
  private readonly participants: Participants = new Participants();
  private startedBySavepoint = false;
  private writers = 0;
  private schemaChanges = 0;

  constructor(owner: Owner, counters: WriteCounters) {
    this.owner = owner;
    this.counters = counters;
  }

  /** Has a participant take part in the open transaction, if there is one, and in all later ones. */
  join(participant: Participant): void {
    this.participants.add(participant);
  }

  /** The participant hears of nothing more, not even of the end of the open transaction. */
  dismiss(participant: Participant): void {
    this.participants.remove(participant);
  }

  enter(statement: RunningStatement): void {
    const { running } = this;
    const mayBeTooDeep = running.length >= MAX_NESTED_STATEMENTS;
    if (mayBeTooDeep && running.filter((other) => other.stepping).length >= MAX_NESTED_STATEMENTS) throw tooDeep();
    running.push(statement);
  }

  leave(statement: RunningStatement): void {
    const { running } = this;
    if (running[running.length - 1] === statement) running.pop();
    else running.splice(running.indexOf(statement), 1);
    if (running.length === 0 && !this.explicit && !this.keepsSnapshots) this.endReads();
  }

  /** Takes a database's write lock. */
  enlist(database: OpenDatabase): void {
    database.beginWrite();
    this.written.push(database);
    for (let level = 0; level < this.savepoints.length; level++) database.pager.savepoint();
  }

  schemaChanged(database: OpenDatabase, result?: Schema): void {
    database.schemaChanged(result);
    this.schemaChanges++;
  }

  /** Returns what `endWrite` or `failWrite`, one of which must follow, needs. */
  startWrite(statement: RunningStatement, needsSavepoint: boolean, searches?: readonly PageNumber[]): number {
    // A statement that is a transaction by itself is undone by rolling that back.
    const guarded = needsSavepoint && (this.explicit || this.writers > 0);
    const level = guarded ? this.openSavepoint(undefined, searches) : UNGUARDED;
    statement.writing = true;
    statement.changesBefore = this.changesBegun();
    this.writers++;
    return level;
  }

  endWrite(statement: RunningStatement, level: number): void {
    statement.writing = false;
    this.writers--;
    if (level !== UNGUARDED) this.releaseLevel(level);
    if (this.explicit || this.writers > 0) return;
    if (this.hasViolations()) {
      this.rollbackAll();
      throw foreignKeyFailure();
    }
    this.commitAll(false);
  }

  /** Undoes as much as the error calls for, and returns the error to throw. */
  failWrite(statement: RunningStatement, level: number, error: unknown): unknown {
    const action = failureAction(error);
    // A rollback from inside the statement has left nothing of it, and has cleared its mark.
    if (!statement.writing) {
      if (!this.explicit) this.reset();
      return error;
    }
    if (action === "fail") {
      this.endWrite(statement, level);
      return error;
    }
    statement.writing = false;
    this.writers--;
    if (action === "rollback" || error instanceof Interruption) {
      this.rollbackAll();
    } else if (level !== UNGUARDED) {
      this.rollbackToLevel(level);
      this.releaseLevel(level);
    } else if (!(this.explicit || this.writers > 0) || this.mayBeTorn(statement, error)) {
      this.rollbackAll();
    }
    return error;
  }

  /** `locked` are the databases to take the write locks of at once. */
  begin(locked: readonly OpenDatabase[]): void {
    if (this.explicit) throw new SqlError("cannot start a transaction within a transaction");
    this.requireNoWriter("start a transaction");
    try {
      for (const database of locked) this.enlist(database);
    } catch (error) {
      this.rollbackAll();
      throw error;
    }
    this.explicit = true;
  }

  commit(): void {
    if (!this.explicit) throw new SqlError("cannot commit - no transaction is active");
    this.requireNoWriter("commit transaction");
    // The transaction stays open, so that the violations can be mended.
    if (this.hasViolations()) throw foreignKeyFailure();
    this.participants.beforeCommit();
    for (let i = 0; i < this.written.length; i++) this.written[i].pager.prepareCommit();
    this.commitAll(true);
  }

  rollback(): void {
    if (!this.explicit) throw new SqlError("cannot rollback - no transaction is active");
    this.rollbackAll();
  }

  savepoint(name: string): void {
    this.requireNoWriter("open savepoint");
    const { memory } = this.owner.config.limits;
    if (this.savepoints.length * SAVEPOINT_BYTES > memory) throw tooMuchMemory(memory);
    this.openSavepoint(name);
    if (!this.explicit) this.startedBySavepoint = true;
    this.explicit = true;
  }

  release(name: string): void {
    const level = this.findSavepoint(name);
    this.requireNoWriter("release savepoint");
    if (level === 0 && this.startedBySavepoint) this.commit();
    else this.releaseLevel(level);
  }

  rollbackTo(name: string): void {
    const level = this.findSavepoint(name);
    this.abandonStatements(this.savepoints[level].schemaChanges !== this.schemaChanges);
    this.rollbackToLevel(level);
  }

  /** Ends every statement and rolls back. */
  close(): void {
    for (const statement of [...this.running]) {
      statement.close();
      statement.abandon(closed());
    }
    this.rollbackAll();
    this.endReads();
  }

  private requireNoWriter(action: string): void {
    if (this.writers > 0) throw new SqlError(`cannot ${action} - SQL statements in progress`, "SQLITE_BUSY");
  }

  /** A statement without a savepoint checks its constraints before it changes anything, but other faults can come later. */
  private mayBeTorn(statement: RunningStatement, error: unknown): boolean {
    return !(error instanceof ConstraintError) && this.changesBegun() !== statement.changesBefore;
  }

  private changesBegun(): number {
    const { databases } = this.owner;
    let count = 0;
    for (let index = 0; index < databases.length; index++) count += databases[index]?.pager.changesBegun ?? 0;
    return count;
  }

  private hasViolations(): boolean {
    return this.counters.deferredViolations + this.counters.postponedViolations !== 0;
  }

  private findSavepoint(name: string): number {
    const level = this.savepoints.findLastIndex((point) => point.name !== undefined && sameName(point.name, name));
    if (level < 0) throw new SqlError(`no such savepoint: ${name}`);
    return level;
  }

  /** Changes that wait for an index must be made before a savepoint inside which that index may be searched. */
  private openSavepoint(name: string | undefined, searches?: readonly PageNumber[]): number {
    const { written, schemaChanges } = this;
    const { deferredViolations, postponedViolations } = this.counters;
    let marks: Marks;
    try {
      marks = this.participants.mark(this.savepoints.length);
      for (let i = 0; i < written.length; i++) {
        const { pager } = written[i];
        if (searches === undefined) pager.backlog?.settle();
        else if (pager.backlog !== undefined) for (const root of searches) pager.backlog.settle(root);
        pager.savepoint();
      }
    } catch (error) {
      this.rollbackAll();
      throw error;
    }
    return this.savepoints.push({ name, deferredViolations, postponedViolations, schemaChanges, marks }) - 1;
  }

  private releaseLevel(level: number): void {
    const { written, savepoints } = this;
    try {
      for (let i = 0; i < written.length; i++) written[i].pager.release(level);
    } catch (error) {
      this.rollbackAll();
      throw error;
    }
    while (savepoints.length > level) savepoints.pop();
  }

  private rollbackToLevel(level: number): void {
    const savepoint = this.savepoints[level];
    try {
      for (const database of this.written) {
        database.pager.rollbackTo(level);
        if (savepoint.schemaChanges !== this.schemaChanges && database.hasPrivateSchema) database.schemaChanged();
      }
    } catch (error) {
      this.rollbackAll();
      throw error;
    }
    this.savepoints.length = level + 1;
    this.schemaChanges = savepoint.schemaChanges;
    this.participants.rewind(savepoint.marks);
    this.counters.deferredViolations = savepoint.deferredViolations;
    this.counters.postponedViolations = savepoint.postponedViolations;
  }

  /** A COMMIT statement has already called `beforeCommit`, at a point where a failure leaves its transaction open. */
  private commitAll(isPrepared: boolean): void {
    const { participants, written } = this;
    // The participants count as a writer, so that their own statements do not commit by themselves.
    this.writers = 1;
    try {
      if (!isPrepared) participants.beforeCommit();
      participants.commit(() => commitEach(written));
    } catch (error) {
      this.rollbackAll();
      throw error;
    }
    this.writers = 0;
    this.reset();
  }

  private rollbackAll(): void {
    // Outside a transaction, every reader began before the changes that are being undone.
    this.abandonStatements(this.explicit && this.schemaChanges > 0);
    const written = this.written.splice(0);
    this.reset();
    rollBackEach(written);
  }

  /** A write cannot go on after a rollback. A reader can, unless its tables may be gone. */
  private abandonStatements(readersToo: boolean): void {
    for (const statement of this.running) {
      // The statement that causes the rollback is the last of those running.
      if (!statement.writing && (!readersToo || statement === this.running.at(-1))) continue;
      statement.abandon(new SqlError("abort due to ROLLBACK", "SQLITE_ABORT_ROLLBACK"));
      statement.writing = false;
    }
    this.writers = 0;
  }

  private reset(): void {
    const { written, savepoints, counters } = this;
    while (written.length > 0) written.pop();
    while (savepoints.length > 0) savepoints.pop();
    this.explicit = false;
    this.startedBySavepoint = false;
    this.endDeferral();
    this.schemaChanges = 0;
    this.participants.clear();
    counters.deferredViolations = 0;
    counters.postponedViolations = 0;
  }

  /** `PRAGMA defer_foreign_keys` lasts for one transaction, even one that only reads. */
  private endDeferral(): void {
    if (this.owner.settings.deferForeignKeys) this.owner.changeSettings({ deferForeignKeys: false });
  }

  private endReads(): void {
    const { databases } = this.owner;
    for (let index = 0; index < databases.length; index++) {
      const pager = databases[index]?.pager;
      if (pager === undefined || !pager.reading) continue;
      pager.endRead();
      this.endDeferral();
    }
  }
}

/** Each file commits atomically, but one after another. TEMP comes last, since it is the least likely to fail. */
function commitEach(databases: OpenDatabase[]): void {
  if (databases.length > 1) databases.sort((left, right) => Number(left.temporary) - Number(right.temporary));
  for (let i = 0; i < databases.length; i++) databases[i].commit();
}

/** A store that fails to discard its pages must not keep the others from rolling back. */
function rollBackEach([database, ...others]: readonly OpenDatabase[]): void {
  if (database === undefined) return;
  try {
    database.rollback();
  } finally {
    rollBackEach(others);
  }
}
