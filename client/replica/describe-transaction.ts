// Turns the rows that a local transaction has changed into its entry in the queue.

import { SqlError } from "../../engine/errors.ts";
import { type Connection, firstRow } from "../../engine/host.ts";
import { ROWID, type Table } from "../../engine/schema.ts";
import { sameName } from "../../engine/sql-text.ts";
import { type Layout, layoutOf } from "../../formats/sync/layout.ts";
import type { ReplicaSchema, SyncRow, SyncValue, TableShape } from "../../formats/sync/messages.ts";
import { keyCells } from "../../formats/sync/table-rows.ts";
import { encodeValue, sameValue, valuesAt } from "../../formats/sync/values.ts";
import { type Ledger, type LocalChange, type LocalTransaction, randomName } from "./ledger.ts";
import { type PreviewedRow, previewOf } from "./previews.ts";
import type { RecordedRow } from "./recorded-rows.ts";

export interface CapturedRow extends RecordedRow {
  readonly depth: number;
  readonly statement: object;
  /** Whether the engine chose its key. */
  readonly isNumbered: boolean;
}

const defaultRows: WeakMap<Table, SyncRow> = new WeakMap();

export function describeTransaction(
  connection: Connection,
  { schema, pulledAt, pulledVersion }: Ledger,
  rows: readonly CapturedRow[],
): LocalTransaction {
  // A statement's own changes are its outermost. On a view, those are the ones that its INSTEAD OF trigger makes.
  const outermost = new Map<object, number>();
  for (const { statement, depth } of rows) outermost.set(statement, Math.min(depth, outermost.get(statement) ?? depth));
  const tables: TableShape[] = [];
  const changes: LocalChange[] = [];
  const [makes, needs] = [new Set<string>(), new Set<string>()];
  const previewed = new Map<TableShape, PreviewedRow[]>();
  for (const row of rows) {
    const shape = schema.tables.find(({ name }) => name === row.table.name);
    if (shape === undefined || !fits(shape, layoutOf(row.table))) {
      throw new SqlError(`the table ${row.table.name} is not synced, so a replica cannot change it`, "SQLITE_READONLY");
    }
    if (!tables.includes(shape)) tables.push(shape);
    const change = describeChange(connection, row);
    if (change.kind === "update" && change.columns.length === 0) continue;
    const newKey = row.after && valuesAt(row.after, shape.key);
    if (change.key.includes(null) || newKey?.includes(null)) {
      throw new SqlError(`a replica cannot change a row of ${shape.name} whose key holds NULL`, "SQLITE_CONSTRAINT");
    }
    const isPushed = row.depth === outermost.get(row.statement);
    changes.push({ ...change, table: tables.indexOf(shape), isPushed });
    if (row.after && newKey && shape.key.some((place) => change.columns.includes(place))) {
      const label = labelOf(shape, newKey);
      makes.add(label);
      if (!isPushed && !previewed.has(shape)) previewed.set(shape, []);
      if (!isPushed) previewed.get(shape)?.push({ ...row, after: row.after, label });
    }
    if (!isPushed) continue;
    if (row.before) needs.add(labelOf(shape, change.key));
    for (const label of parentLabels(schema, row)) needs.add(label);
  }
  const previews = [...previewed].map(([shape, made]) => previewOf(tables.indexOf(shape), shape, made, needs));
  const origin = { nonce: randomName(), newestId: schema.newestId, pulledAt, pulledVersion };
  return { ...origin, tables, changes, previews, makes: [...makes], needs: [...needs] };
}

function describeChange(connection: Connection, row: RecordedRow): Omit<LocalChange, "table" | "isPushed"> {
  const { layout, before, after } = row;
  const places = [...layout.names.keys()];
  const key = valuesAt(before ?? after ?? [], layout.key);
  const rowidPlace = layout.positions.indexOf(ROWID);
  const whole = rowidPlace >= 0 && before ? before : [];
  if (after === null) return { kind: "delete", key, columns: [], before: [], after: [], row: whole, defaults: [] };
  if (before === null) {
    const usual = defaultRow(connection, row);
    const isUsual = (place: number): boolean => after[place] !== null && sameValue(after[place], usual[place]);
    const defaults = places.filter((place) => place === rowidPlace || isUsual(place));
    return { kind: "insert", key, columns: places, before: [], after, row: [], defaults };
  }
  const columns = places.filter((place) => !sameValue(before[place], after[place]));
  const [old, current] = [valuesAt(before, columns), valuesAt(after, columns)];
  return { kind: "update", key, columns, before: old, after: current, row: whole, defaults: [] };
}

/** The value of each column's default. One that varies, such as the time, will seldom equal a stored value. */
function defaultRow(connection: Connection, { table, layout }: RecordedRow): SyncRow {
  const evaluate = (text: string | undefined): SyncValue => {
    try {
      return text === undefined ? null : encodeValue(firstRow(connection, `SELECT ${text}`)?.[0] ?? null);
    } catch (error) {
      // A bare word is a valid default, but no expression.
      if (error instanceof SqlError && error.code === "SQLITE_ERROR") return null;
      throw error;
    }
  };
  const row = defaultRows.get(table) ?? layout.positions.map((at) => evaluate(table.columns[at]?.defaultValue?.text));
  defaultRows.set(table, row);
  return row;
}

/** Of the rows whose primary keys a row refers to. */
function parentLabels({ tables }: ReplicaSchema, { table, layout, after }: RecordedRow): string[] {
  return table.foreignKeys.flatMap(({ parent, parentColumns, columns }) => {
    const shape = tables.find(({ name }) => sameName(name, parent));
    if (after === null || shape === undefined) return [];
    const key = keyCells(shape, []).names.map((name, at) => {
      const position = columns[parentColumns?.findIndex((other) => sameName(other, name)) ?? at];
      return after[layout.positions.indexOf(position)] ?? null;
    });
    return key.includes(null) ? [] : [labelOf(shape, key)];
  });
}

/** A child may hold as text the number that is its parent's key. */
function fits({ columns, key }: TableShape, layout: Layout | undefined): boolean {
  return columns.length === layout?.names.length && key.join() === layout.key.join();
}

function labelOf({ id }: TableShape, key: SyncRow): string {
  return JSON.stringify([id, ...key.map((value) => (typeof value === "number" ? `${value}` : value))]);
}
