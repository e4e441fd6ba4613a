import type { DrizzleConfig } from "drizzle-orm";
// Not through the client's index, whose replica would bring the whole engine into a remote-only bundle.
import { DatabaseClient } from "../client/database-client.ts";
import type { NativeDatabase } from "../client/native/index.ts";
import type { ClientOptions } from "../client/transport.ts";
import type { Database } from "../engine/index.ts";
import { type EmbeddedConfig, EmbeddedDatabase } from "./embedded.ts";
import type { SyncDatabase } from "./embedded-session.ts";
import type { NoSchema, Schema } from "./options.ts";
import { RemoteDatabase } from "./remote.ts";

export type { EmbeddedTransaction } from "./embedded-session.ts";
export type { RemoteTransaction } from "./remote-session.ts";
export type { RemoteRunResult } from "./run-result.ts";
export type { EmbeddedConfig, EmbeddedDatabase, RemoteDatabase };

type Client = SyncDatabase | DatabaseClient;
/** `authToken` is libSQL's name for `token`. */
type Address = ClientOptions & { readonly authToken?: string | undefined };
type Source<Kind extends Client> = Address | { readonly connection: string | Address } | { readonly client: Kind };

/** Runs synchronously on an embedded database. */
export function drizzle<Full extends Schema = NoSchema>(
  database: Database,
  config?: EmbeddedConfig<Full>,
): EmbeddedDatabase<Full>;
export function drizzle<Full extends Schema = NoSchema>(
  config: EmbeddedConfig<Full> & { readonly client: Database },
): EmbeddedDatabase<Full>;
/** Runs synchronously on a native replica's `db`. */
export function drizzle<Full extends Schema = NoSchema>(
  database: NativeDatabase | (EmbeddedConfig<Full> & { readonly client: NativeDatabase }),
  config?: EmbeddedConfig<Full>,
): EmbeddedDatabase<Full, NativeDatabase>;
/** Runs over HTTP. Drizzle's options can stand beside `url` and `token`, or follow them. */
export function drizzle<Full extends Schema = NoSchema>(
  source: DatabaseClient | string | (DrizzleConfig<Full> & Source<DatabaseClient>),
  config?: DrizzleConfig<Full>,
): RemoteDatabase<Full>;
export function drizzle(
  source: Client | string | (DrizzleConfig<Schema> & Source<Client>),
  config: DrizzleConfig<Schema> = {},
): EmbeddedDatabase<Schema, SyncDatabase> | RemoteDatabase<Schema> {
  const client = clientOf(source);
  const options = client === source || typeof source === "string" ? config : { ...source, ...config };
  return client instanceof DatabaseClient ? new RemoteDatabase(client, options) : new EmbeddedDatabase(client, options);
}

/** A database that builds queries, as for `toSQL()`, and refuses to run them. */
drizzle.mock = <Full extends Schema = NoSchema>(config: DrizzleConfig<Full> = {}): RemoteDatabase<Full> => {
  const refuse = (): Promise<never> => Promise.reject(new TypeError("drizzle.mock() has no database to run SQL on."));
  return new RemoteDatabase({ sql: refuse, batch: refuse, transaction: refuse } as unknown as DatabaseClient, config);
};

function clientOf(source: Client | string | Source<Client>): Client {
  if (typeof source === "string" && /^https?:/i.test(source)) return new DatabaseClient({ url: source });
  if (typeof source === "object" && source !== null) {
    // `instanceof Database` would bring the whole engine into a browser's bundle. D1's binding has `prepare` too.
    if (source instanceof DatabaseClient || "inTransaction" in source) return source;
    if ("client" in source && source.client) return clientOf(source.client);
    if ("connection" in source && source.connection) return clientOf(source.connection);
    if ("url" in source) {
      return new DatabaseClient({ ...source, token: source.token ?? source.authToken });
    }
  }
  throw new TypeError(
    'drizzle() takes a Database, such as open(path) from "quiredb/node", or { url, token } for a database on a server.',
  );
}
