import { SqlError } from "../engine/errors.ts";
import { type Connection, copyDatabase, type NamedDatabase, namedDatabase } from "../engine/host.ts";
import { type OpenOptions, openFile } from "./open-file.ts";

/** As `openFile`, with an error that names the file. */
export function openNamed(path: string, options: OpenOptions): Connection {
  try {
    return openFile(path, options);
  } catch (cause) {
    throw new Error(`unable to open database "${path}": ${(cause as Error).message}`, { cause });
  }
}

/** A connection that reads one version of a file until it is closed. It changes the file only to undo a crash. */
export function openSource(path: string): Connection {
  const connection = openNamed(path, { readonly: true });
  try {
    connection.exec("BEGIN; SELECT 1 FROM sqlite_schema LIMIT 1");
    return connection;
  } catch (error) {
    connection.close();
    if (!(error instanceof SqlError && error.code === "SQLITE_READONLY_ROLLBACK")) throw error;
    const recovering = openNamed(path, { fileMustExist: true });
    try {
      recovering.exec("PRAGMA schema_version");
    } finally {
      recovering.close();
    }
    return openSource(path);
  }
}

export function copyToFile(source: NamedDatabase, path: string): void {
  const target = openNamed(path, {});
  try {
    copyDatabase(source, namedDatabase(target));
  } finally {
    target.close();
  }
}
