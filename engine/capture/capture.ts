import type { Connection } from "../connection/connection.ts";
import type { RowHolder } from "../run/rows.ts";
import type { Schema, Table } from "../schema/objects.ts";
import type { Moves } from "./moves.ts";

/** One row of `main`, just stored or removed. The holders are used again, so a capture copies what it keeps. */
export interface RowChange {
  readonly table: Table;
  readonly before: Readonly<RowHolder> | undefined;
  readonly after: Readonly<RowHolder> | undefined;
  /** 0 for the statement's own change, and more inside triggers and foreign key actions. */
  readonly depth: number;
  /** The same object for all the changes of one run of a statement. */
  readonly statement: object;
}

/** Follows what one connection's transactions do to `main`, through savepoints and up to the commit. */
export interface ChangeCapture {
  /** While false, it hears of no change and of no commit. It must not change during a write transaction. */
  readonly isWatching: boolean;
  /** It must neither throw nor run SQL: the statement may have no savepoint to go back to. */
  rowChanged(change: RowChange): void;
  /** After each statement that changes the schema. The rows that such a statement rewrites may go unreported. */
  schemaChanged(before: Schema, after: Schema): void;
  /** Says where the tables of `after` came from. A rebuild takes several statements, and is told of at its end. */
  tablesMoved(before: Schema, after: Schema, moves: Moves): void;
  /** A point that `rewind` can go back to, when a savepoint is rolled back. */
  mark(): number;
  rewind(mark: number): void;
  /** Must call `commitFiles`, and may run SQL in the transaction before. If it throws, all is rolled back. */
  commit(commitFiles: () => void): void;
  /** The transaction has ended, in either way. */
  clear(): void;
  /**
   * Asked each time that the engine picks a rowid. It gives a safe integer that the rowid must exceed, since rows
   * elsewhere have those up to it.
   */
  rowidFloor?(table: Table): number | undefined;
  /** The capture for a further connection that is made from this one. */
  sibling(connection: Connection): ChangeCapture;
}
