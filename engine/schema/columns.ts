import { foldName, quoteName } from "../syntax/quote.ts";
import { type Column, ROWID, type Table } from "./objects.ts";

export const MAX_COLUMNS = 2000;
const ROWID_NAMES = ["rowid", "_rowid_", "oid"];

export function columnPosition(columns: readonly Pick<Column, "key">[], name: string): number {
  const key = foldName(name);
  return columns.findIndex((column: Pick<Column, "key">): boolean => column.key === key);
}

/** A name for the rowid that no column hides, if the table has a rowid. */
export function freeRowidName({ columns, clusteredIndex }: Table): string | undefined {
  return clusteredIndex ? undefined : ROWID_NAMES.find((name) => columns.every(({ key }) => key !== name));
}

/** A name by which SQL can reach the table's rowid. */
export function rowidName(table: Table): string | undefined {
  if (table.clusteredIndex !== undefined) return undefined;
  return freeRowidName(table) ?? (table.rowidColumn === ROWID ? undefined : quotedColumn(table, ROWID));
}

/** The column at a position, where ROWID means the INTEGER PRIMARY KEY, which the table must then have. */
export function columnAt({ columns, rowidColumn }: Table, position: number): Column {
  return columns[position === ROWID ? rowidColumn : position];
}

export function quotedColumn(table: Table, position: number): string {
  return quoteName(columnAt(table, position).name);
}
