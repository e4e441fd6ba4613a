import { fileURLToPath } from "node:url";
import { misuse, requireType } from "../engine/api/misuse.ts";
import { Database, type DatabaseOptions, type PageStore } from "../engine/index.ts";
import { attachedFile } from "./attached-file.ts";
import { FileStore } from "./file-store.ts";

const DEFAULT_TIMEOUT = 5000;
const MAX_TIMEOUT = 2 ** 31 - 1;

export interface OpenOptions extends DatabaseOptions {
  /** Refuses to create the file. `readonly` implies it. */
  readonly fileMustExist?: boolean | undefined;
  /** Milliseconds to wait for another process's lock, until `PRAGMA busy_timeout` changes it. The default is 5000. */
  readonly timeout?: number | undefined;
}

/** Opens an ordinary SQLite file, or creates it. `":memory:"` and `""` give a database that has no file. */
export function open(path: string | URL, options: OpenOptions = {}): Database {
  const name = path instanceof URL ? fileURLToPath(path) : path;
  const { timeout = DEFAULT_TIMEOUT, readonly = false, fileMustExist = false } = options;
  requireType(name, "string", "a path");
  if (!Number.isInteger(timeout) || timeout < 0 || timeout > MAX_TIMEOUT) {
    throw misuse(`the timeout must be a whole number of milliseconds from 0 to ${MAX_TIMEOUT}`);
  }
  const mode = readonly ? "read" : fileMustExist ? "write" : "create";
  const store = name === "" || name === ":memory:" ? undefined : new FileStore(name, mode);
  try {
    const database = new Database(store, {
      attach: attachedFile,
      ...options,
      readonly: readonly || store?.writable === false,
    });
    database.pragma(`busy_timeout = ${timeout}`);
    return database;
  } catch (error) {
    store?.shared.close();
    throw error;
  }
}

/** An ordinary SQLite file as a store, such as for a `Replica`. It is created if need be, and closes with its database. */
export function fileStore(path: string | URL): PageStore {
  const name = path instanceof URL ? fileURLToPath(path) : path;
  requireType(name, "string", "a path");
  return new FileStore(name, "create");
}
