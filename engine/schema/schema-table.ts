import { SCHEMA_ROOT } from "../btree/tree.ts";
import type { Pager } from "../pager/pager.ts";
import type { PageNumber } from "../store/page-store.ts";
import { exactInteger, toText } from "../values/convert.ts";
import type { Value } from "../values/value.ts";
import { readRows } from "./direct-rows.ts";

/** A row of `sqlite_schema`. In a damaged file, any field can be missing. */
export interface SchemaRow {
  readonly type: string;
  readonly name: string | undefined;
  readonly tableName: string;
  /** 0 for what has no tree, and -1 for a value that is no page number. */
  readonly root: PageNumber | undefined;
  readonly sql: string | undefined;
}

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
