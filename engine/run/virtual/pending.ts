import type { PendingWrites } from "../../virtual/module.ts";

export interface PendingTable {
  readonly databaseName: string;
  readonly tableName: string;
  readonly writes: PendingWrites;
}

/** Where a connection keeps the writes to virtual tables that wait in its transaction. */
export interface PendingTables {
  readonly count: number;
  find(key: string): PendingWrites | undefined;
  keep(key: string, table: PendingTable): void;
}
