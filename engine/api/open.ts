import { COMMANDS } from "../commands/command.ts";
import { Connection } from "../connection/connection.ts";
import { DatabaseFile } from "../connection/database-file.ts";
import { type ConnectionSetup, DEFAULT_CONFIG } from "../connection/setup.ts";
import { misuse } from "../errors.ts";
import { MemoryStore } from "../store/memory-store.ts";
import type { PageStore } from "../store/page-store.ts";
import { configure, type DatabaseOptions } from "./options.ts";
import { pagerCacheOf } from "./page-cache.ts";

/**
 * The one way to open a connection. `source` is whatever `new Database` takes, or a connection whose file the new one
 * shares, and whose options it has unless others are given.
 */
export function openConnection(source: unknown, setup: ConnectionSetup, options?: DatabaseOptions): Connection {
  if (source instanceof Connection) return source.sibling(configure(source.config, options), setup);
  const config = configure(DEFAULT_CONFIG, options);
  return new Connection(DatabaseFile.on(storeFor(source), pagerCacheOf(options?.cache)), COMMANDS, config, setup);
}

function storeFor(source: unknown): PageStore {
  if (source === undefined || source === null || source === ":memory:") return new MemoryStore();
  if (source instanceof ArrayBuffer) return new MemoryStore(new Uint8Array(source));
  if (ArrayBuffer.isView(source)) {
    return new MemoryStore(new Uint8Array(source.buffer, source.byteOffset, source.byteLength));
  }
  if (typeof source === "object" && "state" in source && "commit" in source) return source as PageStore;
  throw misuse("a Database opens nothing, the bytes of a file or a PageStore; it does not open a path");
}
