import { connectionOf } from "../engine/api/database.ts";
import type { Connection } from "../engine/connection/connection.ts";
import { type Database, SqlError } from "../engine/index.ts";
import { type OpenOptions, open } from "./index.ts";

/** As `open`, with an error that names the file. */
export function openNamed(path: string, options: OpenOptions): Database {
  try {
    return open(path, options);
  } catch (cause) {
    throw new Error(`unable to open database "${path}": ${(cause as Error).message}`, { cause });
  }
}

/** A connection that reads one version of a file until it is closed. It changes the file only to undo a crash. */
export function openSource(path: string): Connection {
  const database = openNamed(path, { readonly: true });
  try {
    return connectionOf(database.exec("BEGIN; SELECT 1 FROM sqlite_schema LIMIT 1"));
  } catch (error) {
    database.close();
    if (!(error instanceof SqlError && error.code === "SQLITE_READONLY_ROLLBACK")) throw error;
    const recovering = openNamed(path, { fileMustExist: true });
    try {
      recovering.pragma("schema_version");
    } finally {
      recovering.close();
    }
    return openSource(path);
  }
}

export function copyToFile(source: Connection, schema: string, path: string): void {
  source.requireDatabase(schema);
  const target = connectionOf(openNamed(path, {}));
  try {
    copyPages(source, schema, target, "main");
  } finally {
    target.close();
  }
}

/** Replaces one database with another, in one commit. */
export function copyPages(source: Connection, sourceName: string, target: Connection, targetName: string): void {
  const from = source.databaseAt(source.requireDatabase(sourceName));
  const to = target.databaseAt(target.requireDatabase(targetName));
  if (target.inTransaction) throw new SqlError("destination database is in use");
  target.requireWritable(to);
  from.whileReading((pager) => {
    target.exec("BEGIN");
    try {
      target.transaction.enlist(to);
      to.pager.replaceWith(pager);
      target.transaction.schemaChanged(to);
      target.exec("COMMIT");
    } finally {
      if (target.inTransaction) target.exec("ROLLBACK");
    }
  });
}
