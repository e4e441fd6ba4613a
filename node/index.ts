import { fileURLToPath } from "node:url";
import { requireType } from "../engine/errors.ts";
import { databaseOn } from "../engine/host.ts";
import type { Database, PageStore } from "../engine/index.ts";
import { FileStore } from "./file-store.ts";
import { type OpenOptions, openFile } from "./open-file.ts";

export type { OpenOptions };

/** Opens an ordinary SQLite file, or creates it. `":memory:"` and `""` give a database that has no file. */
export function open(path: string | URL, options: OpenOptions = {}): Database {
  return databaseOn(openFile(path, options));
}

/** An ordinary SQLite file as a store, such as for a `Replica`. It is created if need be, and closes with its database. */
export function fileStore(path: string | URL): PageStore {
  const name = path instanceof URL ? fileURLToPath(path) : path;
  requireType(name, "string", "a path");
  return new FileStore(name, "create");
}
