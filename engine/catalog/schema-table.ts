import { TableCursor } from "../btree/table-cursor.ts";
import { SCHEMA_ROOT } from "../btree/tree.ts";
import { SqlError } from "../errors.ts";
import type { Pager } from "../pager/pager.ts";
import type { PageNumber } from "../store/page-store.ts";
import { exactInteger, toText } from "../values/convert.ts";
import { type Integer, integer, MAX_INTEGER, type Value } from "../values/value.ts";

/** A row of `sqlite_schema`. In a damaged file, any field can be missing. */
export interface SchemaRow {
  readonly type: string;
  readonly name: string | undefined;
  readonly tableName: string;
  /** 0 for what has no tree, and -1 for a value that is no page number. */
  readonly root: PageNumber | undefined;
  readonly sql: string | undefined;
}

/** What becomes of a row: its new values, `null` to delete it, or nothing to leave it. */
export type RowEdit = (values: readonly Value[]) => readonly Value[] | null | undefined;

export function textOf(value: Value | undefined): string | undefined {
  return value === undefined || value === null ? undefined : toText(value);
}

export function toSchemaRow([type, name, tableName, root, sql]: readonly Value[]): SchemaRow {
  return {
    type: textOf(type) ?? "",
    name: textOf(name),
    tableName: textOf(tableName) ?? "",
    root: root === undefined || root === null ? undefined : Number(exactInteger(root) ?? -1),
    sql: textOf(sql),
  };
}

export function toValues({ type, name, tableName, root, sql }: SchemaRow): Value[] {
  return [type, name ?? null, tableName, root ?? null, sql ?? null];
}

export function readSchemaRows(pager: Pager): SchemaRow[] {
  return readRows(pager, SCHEMA_ROOT).map(toSchemaRow);
}

// The tables that the engine keeps for itself can have no index or trigger, so these three write their trees directly.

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
