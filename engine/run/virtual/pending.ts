import type { PendingWrites, VirtualHost } from "../../virtual/module.ts";

export interface PendingTable {
  readonly databaseName: string;
  readonly tableName: string;
  readonly writes: PendingWrites;
}

/** Lends `work` a host for the table, in whichever statement is running. */
export type HostLender = <Result>(table: PendingTable, work: (host: VirtualHost) => Result) => Result;

type Mark = readonly { readonly key: string; readonly table: PendingTable; readonly mark: unknown }[];

/** The writes to virtual tables that wait in one connection's transaction. */
export class PendingTables {
  private readonly tables = new Map<string, PendingTable>();
  private readonly lend: HostLender;

  constructor(lend: HostLender) {
    this.lend = lend;
  }

  find(key: string): PendingWrites | undefined {
    return this.tables.get(key)?.writes;
  }

  keep(key: string, table: PendingTable): void {
    this.tables.set(key, table);
  }

  flush(): void {
    for (const [key, table] of this.tables) {
      this.lend(table, (host: VirtualHost): void => table.writes.flush(host));
      this.tables.delete(key);
    }
  }

  mark(): Mark {
    return [...this.tables].map(([key, table]) => ({
      key,
      table,
      mark: this.lend(table, (host: VirtualHost): unknown => table.writes.mark(host)),
    }));
  }

  rewind(marked: Mark): void {
    this.tables.clear();
    for (const { key, table, mark } of marked) {
      table.writes.rewind(mark);
      this.tables.set(key, table);
    }
  }

  clear(): void {
    this.tables.clear();
  }
}
