import { type DrizzleConfig, entityKind } from "drizzle-orm";
import { BaseSQLiteDatabase, SQLiteSyncDialect, type SQLiteTransactionConfig } from "drizzle-orm/sqlite-core";
import type { Database, RunResult } from "../engine/index.ts";
import { EmbeddedSession, type EmbeddedWork, type SyncDatabase } from "./embedded-session.ts";
import { withExactNestedRows } from "./nested-rows.ts";
import { loggerOf, type NoSchema, relationalOf, type Schema } from "./options.ts";

/** Drizzle's cache is asynchronous, so it serves the remote driver alone. */
export type EmbeddedConfig<Full extends Schema = NoSchema> = Omit<DrizzleConfig<Full>, "cache">;

/** Drizzle on a database in the same process. */
export class EmbeddedDatabase<
  Full extends Schema = NoSchema,
  Client extends SyncDatabase = Database,
> extends BaseSQLiteDatabase<"sync", RunResult, Full> {
  static override readonly [entityKind]: string = "QuireEmbeddedDatabase";
  readonly $client: Client;

  /** Commits when `work` returns, and rolls back on a throw. `work` must not be async. */
  declare transaction: <Result>(work: EmbeddedWork<Full, Result>, config?: SQLiteTransactionConfig) => Result;

  constructor(database: Client, config: EmbeddedConfig<Full>) {
    const dialect = withExactNestedRows(new SQLiteSyncDialect({ casing: config.casing }));
    const relational = relationalOf(config);
    const session = new EmbeddedSession({ database, dialect, relational, logger: loggerOf(config) });
    super("sync", dialect, session, relational);
    this.$client = database;
  }
}
