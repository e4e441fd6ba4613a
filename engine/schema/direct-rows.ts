// Reads and writes a table's tree directly, passing over any index, constraint or trigger. The tables that the engine
// keeps for itself have none.
import { TableCursor } from "../btree/table-cursor.ts";
import { SqlError } from "../errors.ts";
import type { Pager } from "../pager/pager.ts";
import type { PageNumber } from "../store/page-store.ts";
import { type Integer, integer, MAX_INTEGER, type Value } from "../values/value.ts";

/** What becomes of a row: its new values, `null` to delete it, or nothing to leave it. */
export type RowEdit = (values: readonly Value[]) => readonly Value[] | null | undefined;

export function readRows(pager: Pager, root: PageNumber): Value[][] {
  const rows: Value[][] = [];
  withCursor(pager, root, (cursor: TableCursor): void => {
    for (let found = cursor.first(); found; found = cursor.next()) rows.push(cursor.values());
  });
  return rows;
}

export function appendRow(pager: Pager, root: PageNumber, values: readonly Value[]): void {
  withCursor(pager, root, (cursor: TableCursor): void => cursor.put(unusedRowid(cursor), values));
}

export function editRows(pager: Pager, root: PageNumber, edit: RowEdit): void {
  withCursor(pager, root, (cursor: TableCursor): void => {
    for (let found = cursor.first(); found; found = cursor.next()) {
      const values = edit(cursor.values());
      if (values === null) cursor.delete();
      else if (values !== undefined) cursor.put(cursor.rowid(), values);
    }
  });
}

export function withCursor(pager: Pager, root: PageNumber, work: (cursor: TableCursor) => void): void {
  const cursor = new TableCursor();
  cursor.open(pager, root);
  try {
    work(cursor);
  } finally {
    cursor.close();
  }
}

function unusedRowid(cursor: TableCursor): Integer {
  const last = BigInt(cursor.maxRowid() ?? 0);
  if (last === MAX_INTEGER) throw new SqlError("database or disk is full", "SQLITE_FULL");
  return integer(last + 1n);
}
