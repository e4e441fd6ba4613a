import { type ErrorCode, SqlError } from "../../errors.ts";
import type { Pager } from "../../pager/pager.ts";
import type { ColumnShape } from "../../resolve/tree.ts";
import type { Table } from "../../schema/objects.ts";
import type { PageNumber } from "../../store/page-store.ts";
import type { Integer } from "../../values/value.ts";
import type { RowHolder, Rows } from "../rows.ts";
import type { Session } from "../session.ts";

/**
 * The numbers of a connection that writes keep up to date, inside triggers and after a failure too.
 * `changes()`, `totalChanges()` and `lastInsertRowid()` answer from here.
 */
export class WriteCounters {
  lastInsertRowid: Integer = 0;
  changes = 0;
  totalChanges = 0;
  /**
   * Violations of deferred foreign keys. COMMIT, automatic or not, fails unless this and `postponedViolations` add up
   * to zero. A write that aborts puts both back itself; the connection does so for ROLLBACK and ROLLBACK TO.
   */
  deferredViolations = 0;
  /** Violations counted under `PRAGMA defer_foreign_keys`. Turning that off forgets them. */
  postponedViolations = 0;
}

/** Sees each row once it is stored or removed. It must copy what it keeps, and must not run SQL. */
export type RowChangeHook = (
  database: number,
  table: Table,
  before: Readonly<RowHolder> | undefined,
  after: Readonly<RowHolder> | undefined,
  depth: number,
  assigned: readonly number[] | undefined,
) => void;

/** What INSERT, UPDATE and DELETE ask of their connection. */
export interface WriteSession extends Session {
  readonly counters: WriteCounters;
  /** `PRAGMA defer_foreign_keys`. */
  readonly deferForeignKeys: boolean;
  /** How deep triggers and foreign key actions may nest. SQLite allows 1,000. */
  readonly maxTriggerDepth: number;
  readonly onRowChange: RowChangeHook | undefined;
  /** What a new rowid must exceed, besides those in the table. */
  rowidFloor(database: number, table: Table): number | undefined;
  /** The statement may change the table that holds the database's own objects, so they must be read again after it. */
  willWriteOwnObjects(database: number): void;
  /** The database's pager, inside a write transaction. The same pager that `pager` gives from then on. */
  writablePager(database: number): Pager;
}

/** What `compileWrite(statement, compiler)` in `statement.ts` returns. */
export interface CompiledWrite {
  /**
   * `open` makes every change, and checks immediate foreign keys. `next` then gives the rows of RETURNING or
   * `count_changes`, and cannot fail a constraint. Run it between `start` and `finish` of the compiler's runtime.
   */
  readonly rows: Rows;
  /** Empty if the statement returns no rows. */
  readonly columns: readonly ColumnShape[];
  /** Those that it may write, through triggers too. What it only reads is in the compiler's `databases`. */
  readonly databases: ReadonlySet<number>;
  /**
   * False if only a fault of storage can make it fail once it has changed something. It may then run without a
   * statement savepoint, provided that such a fault rolls back the transaction.
   */
  readonly needsSavepoint: boolean;
  /** The roots of the indexes that it may search, besides unique ones. Absent if a trigger may search any. */
  readonly searches: readonly PageNumber[] | undefined;
}

/** `abort` undoes the statement, `fail` keeps what it has done, and `rollback` undoes the transaction. */
export type FailureAction = "abort" | "fail" | "rollback";

export class ConstraintError extends SqlError {
  readonly action: FailureAction;

  constructor(message: string, code: ErrorCode, action: FailureAction) {
    super(message, code);
    this.action = action;
  }
}

/** What the connection must undo after a write threw this. A RAISE() leaves a write as a `ConstraintError`. */
export function failureAction(error: unknown): FailureAction {
  return error instanceof ConstraintError ? error.action : "abort";
}

export function foreignKeyFailure(): ConstraintError {
  return new ConstraintError("FOREIGN KEY constraint failed", "SQLITE_CONSTRAINT_FOREIGNKEY", "abort");
}
