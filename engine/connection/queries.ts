import type { Work } from "../pause.ts";
import type { Value } from "../values/value.ts";
import { type HostConnection, readValues } from "./host-view.ts";

export function allRows(connection: HostConnection, sql: string, values?: readonly Value[]): Value[][] {
  return connection.prepare(sql).execute(values).all(readValues);
}

export function* allRowsPaced(connection: HostConnection, sql: string, values?: readonly Value[]): Work<Value[][]> {
  const rows: Value[][] = [];
  const execution = yield* connection.prepare(sql).executePaced(values);
  yield* execution.each((columns) => rows.push(readValues(columns)) > 0);
  return rows;
}

export function firstRow(connection: HostConnection, sql: string, values?: readonly Value[]): Value[] | undefined {
  return connection.prepare(sql).execute(values).first(readValues);
}

/** Writes without showing in `changes()` or `last_insert_rowid()`. */
export function writeUnseen(connection: HostConnection, sql: string, values: readonly Value[]): void {
  const { changes, totalChanges, lastInsertRowid } = connection.counters;
  allRows(connection, sql, values);
  Object.assign(connection.counters, { changes, totalChanges, lastInsertRowid });
}
