import type { SelectedFieldsOrdered } from "drizzle-orm/sqlite-core";
import * as drizzleUtils from "drizzle-orm/utils";

export type Row = unknown[];

/** What Drizzle tells a driver about the objects that a query's rows become. With none of it, the SQL was raw. */
export interface RowShape {
  readonly fields?: SelectedFieldsOrdered | undefined;
  /** Of a relational query. It answers an array, or for `findFirst` one object. */
  readonly mapRows?: ((rows: Row[]) => unknown) | undefined;
  readonly joinsNotNullableMap?: Record<string, boolean> | undefined;
}

/** Every one of Drizzle's own drivers calls this, though its declarations leave it out. */
const { mapResultRow } = drizzleUtils as unknown as {
  mapResultRow(fields: SelectedFieldsOrdered, row: Row, joins: RowShape["joinsNotNullableMap"]): unknown;
};

const { Buffer: NodeBuffer } = globalThis as {
  Buffer?: { from(buffer: ArrayBufferLike, offset: number, length: number): Uint8Array };
};

/** Code written for Drizzle's other drivers expects a blob to be a `Buffer`, where there is such a class. */
export function driverValue(value: unknown): unknown {
  if (!NodeBuffer || !(value instanceof Uint8Array)) return value;
  return NodeBuffer.from(value.buffer, value.byteOffset, value.length);
}

/** Changes the rows in place. */
export function driverRows(rows: Row[]): Row[] {
  for (const row of rows) for (let index = 0; index < row.length; index++) row[index] = driverValue(row[index]);
  return rows;
}

/** Rows are read by position, so two columns of one name stay apart. */
export function shapeAll(shape: RowShape, rows: Row[], columns: () => readonly string[]): unknown {
  const { fields, mapRows, joinsNotNullableMap } = shape;
  driverRows(rows);
  if (mapRows) return mapRows(rows);
  if (fields) return rows.map((row) => mapResultRow(fields, row, joinsNotNullableMap));
  const names = columns();
  return rows.map((row) => Object.fromEntries(names.map((name, index) => [name, row[index]])));
}

export function shapeOne(shape: RowShape, row: Row | undefined, columns: () => readonly string[]): unknown {
  if (!row) return undefined;
  const shaped = shapeAll(shape, [row], columns);
  return shape.mapRows ? shaped : (shaped as unknown[])[0];
}
