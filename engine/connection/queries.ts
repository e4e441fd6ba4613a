import { MAIN } from "../resolve/context.ts";
import type { Schema } from "../schema/objects.ts";
import type { Value } from "../values/value.ts";
import type { Connection } from "./connection.ts";
import { readValues } from "./execution.ts";

export function mainSchema(connection: Connection): Schema {
  return connection.environment().databases[MAIN].schema;
}

export function allRows(connection: Connection, sql: string, values?: readonly Value[]): Value[][] {
  return connection.prepare(sql).execute(values).all(readValues);
}

export function firstRow(connection: Connection, sql: string, values?: readonly Value[]): Value[] | undefined {
  return connection.prepare(sql).execute(values).first(readValues);
}

/** Writes without showing in `changes()` or `last_insert_rowid()`. */
export function writeUnseen(connection: Connection, sql: string, values: readonly Value[]): void {
  const { changes, totalChanges, lastInsertRowid } = connection.counters;
  allRows(connection, sql, values);
  Object.assign(connection.counters, { changes, totalChanges, lastInsertRowid });
}
