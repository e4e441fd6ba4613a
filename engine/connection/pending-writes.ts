import { SqlError } from "../errors.ts";
import type { Session } from "../run/session.ts";
import { withHost } from "../run/virtual/host.ts";
import type { PendingTable, PendingTables } from "../run/virtual/pending.ts";
import type { PendingWrites, VirtualHost } from "../virtual/module.ts";
import type { Connection } from "./connection.ts";
import type { Participant } from "./participant.ts";

type Mark = readonly { readonly key: string; readonly table: PendingTable; readonly mark: unknown }[];

/** The writes to virtual tables that wait in one connection's transaction. It joins in when it gets the first of them. */
export class WaitingWrites implements PendingTables, Participant<Mark> {
  private readonly connection: Connection;
  private readonly openSession: () => Session;
  private readonly tables = new Map<string, PendingTable>();
  private hasJoined = false;
  private isCommitting = false;

  /** A host may commit with no statement running, so each flush is a run of its own, with its own limit on steps. */
  constructor(connection: Connection, openSession: () => Session) {
    this.openSession = openSession;
    this.connection = connection;
  }

  get count(): number {
    return this.tables.size;
  }

  find(key: string): PendingWrites | undefined {
    return this.tables.get(key)?.writes;
  }

  keep(key: string, table: PendingTable): void {
    if (this.isCommitting) throw new SqlError(`cannot change ${table.tableName} while its transaction commits`);
    if (!this.hasJoined) this.connection.transaction.join(this);
    this.hasJoined = true;
    this.tables.set(key, table);
  }

  flush(): void {
    for (const [key, table] of this.tables) {
      this.lend(table, (host: VirtualHost): void => table.writes.flush(host));
      this.tables.delete(key);
    }
  }

  mark(depth: number): Mark {
    return [...this.tables].map(([key, table]) => {
      return { key, table, mark: this.lend(table, (host: VirtualHost): unknown => table.writes.mark(host, depth)) };
    });
  }

  rewind(marked: Mark): void {
    this.tables.clear();
    for (const { key, table, mark } of marked) {
      table.writes.rewind(mark);
      this.tables.set(key, table);
    }
  }

  /** A flush that fails is left half done, so it runs here, where a failure rolls the transaction back. */
  commit(commitRest: () => void): void {
    this.flush();
    this.isCommitting = true;
    commitRest();
  }

  clear(): void {
    this.tables.clear();
    this.isCommitting = false;
  }

  private lend<Result>({ databaseName, tableName }: PendingTable, work: (host: VirtualHost) => Result): Result {
    const { connection } = this;
    const context = connection.environment().unauthorized();
    const session = this.openSession();
    return withHost(context, session, context.databases[connection.requireDatabase(databaseName)], tableName, work);
  }
}
