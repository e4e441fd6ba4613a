import { type Database, databaseOn as wrap } from "../api/database.ts";
import { openConnection as open } from "../api/open.ts";
import type { DatabaseOptions } from "../api/options.ts";
import type { Connection } from "../connection/connection.ts";
import type { HostConnection } from "../connection/host-view.ts";
import type { ConnectionSetup } from "../connection/setup.ts";
import { guardRebuilds } from "../rebuild/guard.ts";
import type { PageStore } from "../store/page-store.ts";

export interface HostSetup extends ConnectionSetup {
  /** Keeps its transactions from losing data by dropping a table and creating it again. */
  readonly guardsRebuilds?: boolean | undefined;
}

/**
 * Opens a connection to a store, to a new database in memory, or to the file of another connection. In the last case it
 * has that one's options unless others are given, and nothing of its setup.
 */
export function openConnection(
  source: PageStore | HostConnection | undefined,
  setup: HostSetup,
  options?: DatabaseOptions,
): HostConnection {
  const connection = open(source, setup, options);
  if (setup.guardsRebuilds) guardRebuilds(connection);
  return connection;
}

/** Gives a connection the package's API, for a user's code. */
export function databaseOn(connection: HostConnection): Database {
  return wrap(engineSide(connection));
}

/** The whole of a connection, for this folder alone. Every `HostConnection` is one, since only the engine makes them. */
export function engineSide(connection: HostConnection): Connection {
  return connection as Connection;
}
