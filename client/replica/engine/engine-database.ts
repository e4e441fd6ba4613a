import { misuse } from "../../../engine/errors.ts";
import { type Connection, databaseOn, openConnection, type RowChange, transact } from "../../../engine/host.ts";
import type { BindArgument, Database } from "../../../engine/index.ts";
import type { PageStore } from "../../../engine/storage.ts";
import type { Value } from "../../../engine/values.ts";
import { layoutOf } from "../../../formats/sync/layout.ts";
import type { SchemaObject } from "../../../formats/sync/messages.ts";
import { decodeValue } from "../../../formats/sync/values.ts";
import type { Counters } from "../counters.ts";
import type { CommitListener, LocalDatabase, RecordedRow, ServerState } from "../local-database.ts";
import { EngineSql, recordRow } from "./engine-sql.ts";
import { QueueCapture, type QueueHost } from "./queue-capture.ts";

/** What both connections consult while statements run. */
interface Shared {
  state?: ServerState;
  listener?: CommitListener;
}

/** The replica works on a second connection, whose writes are not queued, and which does not see the app's open transaction. */
export class EngineDatabase extends EngineSql implements LocalDatabase {
  readonly app: Database;
  readonly #appConnection: Connection;
  readonly #reader: Database;
  readonly #shared: Shared;

  constructor(store: PageStore | undefined, counters: Counters) {
    const shared: Shared = {};
    const host: QueueHost = {
      counters,
      onCommit: (changed, isQueued) => shared.listener?.(changed, isQueued),
      greatestRowid: (table) => shared.state?.rowids.get(table),
    };
    const claim = (name: string): Value =>
      decodeValue(shared.state?.schema.claims.find(([own]) => own === name)?.[1] ?? null);
    const observers = [(connection: Connection): QueueCapture => new QueueCapture(connection, host)];
    const app = openConnection(store, { rights: "all", claim, observers });
    // The server's schema may come from a file that has double-quoted strings.
    super(openConnection(app, { rights: "all", claim }, { doubleQuotedStrings: true }));
    this.connection.changeSettings({ skipTriggers: true, foreignKeys: false, ignoreCheckConstraints: true });
    this.app = databaseOn(app);
    this.#appConnection = app;
    this.#reader = databaseOn(this.connection);
    this.#shared = shared;
  }

  atomically<Result>(work: () => Result): Result {
    return transact(this.connection, "BEGIN IMMEDIATE", work);
  }

  recordChanges(work: () => void): RecordedRow[] {
    const rows: RecordedRow[] = [];
    const record = (change: RowChange): void => {
      const layout = layoutOf(change.table);
      if (layout) rows.push(recordRow(layout, change));
    };
    this.connection.watchRows(record, work);
    return rows;
  }

  localSql({ sql }: SchemaObject): string {
    return sql;
  }

  follow(state: ServerState): void {
    const foreignKeys = state.schema.checksForeignKeys;
    if (this.#appConnection.settings.foreignKeys !== foreignKeys) this.#appConnection.changeSettings({ foreignKeys });
    this.#shared.state = state;
  }

  read(sql: string, params: readonly unknown[]): unknown[] {
    if (this.#appConnection.barredBy) throw this.#appConnection.barredBy;
    const query = this.#reader.prepare(sql);
    if (!query.readonly || !query.reader) throw misuse("only a query can be subscribed to");
    return query.all(...(params as BindArgument[]));
  }

  bar(reason: Error | undefined): void {
    if (reason && this.app.inTransaction) this.app.exec("ROLLBACK");
    this.#appConnection.barredBy = reason;
  }

  listen(listener: CommitListener): void {
    this.#shared.listener = listener;
  }

  close(): void {
    this.#reader.close();
    this.app.close();
  }
}
