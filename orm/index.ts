import type { DrizzleConfig } from "drizzle-orm";
// Not through the client's index, whose replica would bring the whole engine into a remote-only bundle.
import { DatabaseClient } from "../client/database-client.ts";
import type { ClientOptions } from "../client/transport.ts";
import type { Database } from "../engine/index.ts";
import { type EmbeddedConfig, EmbeddedDatabase } from "./embedded.ts";
import type { NoSchema, Schema } from "./options.ts";
import { RemoteDatabase } from "./remote.ts";

export type { EmbeddedTransaction } from "./embedded-session.ts";
export type { RemoteTransaction } from "./remote-session.ts";
export type { EmbeddedConfig, EmbeddedDatabase, RemoteDatabase };

type Client = Database | DatabaseClient;

/** Runs synchronously on an embedded database. */
export function drizzle<Full extends Schema = NoSchema>(
  database: Database,
  config?: EmbeddedConfig<Full>,
): EmbeddedDatabase<Full>;
export function drizzle<Full extends Schema = NoSchema>(
  config: EmbeddedConfig<Full> & { readonly client: Database },
): EmbeddedDatabase<Full>;
/** Runs over HTTP. Drizzle's options can stand beside `url` and `token`, or follow them. */
export function drizzle<Full extends Schema = NoSchema>(
  connection: DatabaseClient | (DrizzleConfig<Full> & (ClientOptions | { readonly client: DatabaseClient })),
  config?: DrizzleConfig<Full>,
): RemoteDatabase<Full>;
export function drizzle(
  source: Client | (DrizzleConfig<Schema> & (ClientOptions | { readonly client: Client })),
  config: DrizzleConfig<Schema> = {},
): EmbeddedDatabase<Schema> | RemoteDatabase<Schema> {
  if (typeof source === "object" && source !== null) {
    if (source instanceof DatabaseClient) return new RemoteDatabase(source, config);
    // `instanceof Database` would bring the whole engine into a browser's bundle.
    if ("prepare" in source) return new EmbeddedDatabase(source, config);
    const client = "client" in source ? source.client : "url" in source ? new DatabaseClient(source) : undefined;
    if (client) return drizzle(client as DatabaseClient, { ...source, ...config });
  }
  throw new TypeError("drizzle() takes a Database, or { url, token } for a database on a server.");
}
