import { type DrizzleConfig, entityKind } from "drizzle-orm";
import type { BatchItem, BatchResponse } from "drizzle-orm/batch";
import type { MutationOption } from "drizzle-orm/cache/core";
import { BaseSQLiteDatabase, SQLiteAsyncDialect } from "drizzle-orm/sqlite-core";
import type { DatabaseClient } from "../client/index.ts";
import { withExactNestedRows } from "./nested-rows.ts";
import { loggerOf, type NoSchema, relationalOf, type Schema } from "./options.ts";
import { RemoteSession } from "./remote-session.ts";
import type { RemoteRunResult } from "./run-result.ts";

/** Drizzle on a tenant, over HTTP. */
export class RemoteDatabase<Full extends Schema = NoSchema> extends BaseSQLiteDatabase<"async", RemoteRunResult, Full> {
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
    // As in Drizzle's own drivers, `$cache` is the user's cache itself.
    if (cache) this.$cache = Object.assign(cache, { invalidate: (what: MutationOption) => cache.onMutate(what) });
  }

  /** Runs all the queries or none, in one round trip. */
  batch<const Items extends readonly BatchItem<"sqlite">[]>(items: Items): Promise<BatchResponse<Items>> {
    return this.#session.batch(items) as Promise<BatchResponse<Items>>;
  }
}
