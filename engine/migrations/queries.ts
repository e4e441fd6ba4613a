import type { Schema, Table } from "../catalog/objects.ts";
import type { Connection } from "../connection/connection.ts";
import { readValues } from "../connection/execution.ts";
import { MAIN } from "../resolve/context.ts";
import { foldName } from "../syntax/quote.ts";
import type { Value } from "../values/value.ts";

export function mainSchema(connection: Connection): Schema {
  return connection.environment().databases[MAIN].schema;
}

export function findTable(schema: Schema, name: string): Table | undefined {
  const relation = schema.relations.get(foldName(name));
  return relation?.kind === "table" ? relation : undefined;
}

export function tablesOf(schema: Schema): Table[] {
  return [...schema.relations.values()].filter((relation) => relation.kind === "table");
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
