import { type DrizzleConfig, entityKind } from "drizzle-orm";
import type { BatchItem, BatchResponse } from "drizzle-orm/batch";
import { BaseSQLiteDatabase, SQLiteAsyncDialect } from "drizzle-orm/sqlite-core";
import type { DatabaseClient, SqlResult } from "../client/index.ts";
import { withExactNestedRows } from "./nested-rows.ts";
import { loggerOf, type NoSchema, relationalOf, type Schema } from "./options.ts";
import { RemoteSession } from "./remote-session.ts";

/** Drizzle on a tenant, over HTTP. */
export class RemoteDatabase<Full extends Schema = NoSchema> extends BaseSQLiteDatabase<"async", SqlResult, Full> {
  static override readonly [entityKind]: string = "QuireRemoteDatabase";
  readonly $client: DatabaseClient;
  readonly #session: RemoteSession<Full>;

  constructor(client: DatabaseClient, config: DrizzleConfig<Full>) {
    const { casing, cache } = config;
    const dialect = withExactNestedRows(new SQLiteAsyncDialect({ casing }));
    const relational = relationalOf(config);
    const session = new RemoteSession({ target: client, dialect, relational, logger: loggerOf(config), cache });
    super("async", dialect, session, relational);
    this.$client = client;
    this.#session = session;
    if (cache) this.$cache = { invalidate: (what) => cache.onMutate(what) };
  }

  /** Runs all the queries or none, in one round trip. */
  batch<const Items extends readonly BatchItem<"sqlite">[]>(items: Items): Promise<BatchResponse<Items>> {
    return this.#session.batch(items) as Promise<BatchResponse<Items>>;
  }
}
