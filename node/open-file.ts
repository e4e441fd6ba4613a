import { fileURLToPath } from "node:url";
import { misuse, requireType } from "../engine/errors.ts";
import { type Connection, openConnection } from "../engine/host.ts";
import type { DatabaseOptions } from "../engine/index.ts";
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

/** As `open`, for the hosts in this repository. Whoever can open a file on disk has all rights to it. */
export function openFile(path: string | URL, options: OpenOptions = {}): Connection {
  const name = path instanceof URL ? fileURLToPath(path) : path;
  const { timeout = DEFAULT_TIMEOUT, readonly = false, fileMustExist = false } = options;
  requireType(name, "string", "a path");
  if (!Number.isInteger(timeout) || timeout < 0 || timeout > MAX_TIMEOUT) {
    throw misuse(`the timeout must be a whole number of milliseconds from 0 to ${MAX_TIMEOUT}`);
  }
  const mode = readonly ? "read" : fileMustExist ? "write" : "create";
  const store = name === "" || name === ":memory:" ? undefined : new FileStore(name, mode);
  try {
    const connection = openConnection(
      store,
      { rights: "all" },
      {
        attach: attachedFile,
        ...options,
        readonly: readonly || store?.writable === false,
      },
    );
    connection.exec(`PRAGMA busy_timeout = ${timeout}`);
    return connection;
  } catch (error) {
    store?.shared.close();
    throw error;
  }
}
