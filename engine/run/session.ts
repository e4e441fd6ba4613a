import type { FunctionHost } from "../functions/definition.ts";
import type { Pager } from "../pager/pager.ts";
import type { Scratch } from "../store/page-store.ts";
import type { PendingTables } from "./virtual/pending.ts";

export interface RunLimits {
  /** Bytes that one sort or table of groups may hold before it spills to scratch. */
  readonly workMemory: number;
  /** Bytes that a statement may hold in all. */
  readonly memory: number;
  /** Columns of a result, and of a new or altered table. More than 2000 are never allowed. */
  readonly columns: number;
}

/** What a running statement may ask of its connection. */
export interface Session extends FunctionHost {
  readonly limits: RunLimits;
  /** The database's pager, inside a transaction that lasts at least as long as the statement. */
  pager(database: number): Pager;
  openScratch(): Scratch;
  /** Absent outside a connection, where no virtual table is written. */
  readonly pendingTables?: PendingTables;
}
