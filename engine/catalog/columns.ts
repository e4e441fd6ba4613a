import { foldName, quoteName } from "../syntax/quote.ts";
import { type Column, ROWID, type Table } from "./objects.ts";

export const MAX_COLUMNS = 2000;

export function columnPosition(columns: readonly Pick<Column, "key">[], name: string): number {
  const key = foldName(name);
  return columns.findIndex((column: Pick<Column, "key">): boolean => column.key === key);
}

/** A name by which SQL can reach the table's rowid. */
export function rowidName({ columns, clusteredIndex, rowidColumn }: Table): string | undefined {
  if (clusteredIndex !== undefined) return undefined;
  const free = ["rowid", "_rowid_", "oid"].find((name) => !columns.some(({ key }) => key === name));
  return free ?? (rowidColumn === ROWID ? undefined : quoteName(columns[rowidColumn].name));
}

/** The column at a position, where ROWID means the INTEGER PRIMARY KEY, which the table must then have. */
export function columnAt({ columns, rowidColumn }: Table, position: number): Column {
  return columns[position === ROWID ? rowidColumn : position];
}

export function quotedColumn(table: Table, position: number): string {
  return quoteName(columnAt(table, position).name);
}
