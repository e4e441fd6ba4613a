// The schema objects for which SQLite has no syntax: policies, grants and functions. They are the rows of an ordinary
// table, so whatever copies a file or dumps it carries them along, and SQLite takes them for data.

import { SqlError } from "../errors.ts";
import type { Pager } from "../pager/pager.ts";
import type * as ast from "../syntax/ast.ts";
import type { Value } from "../values/value.ts";
import { readRows } from "./direct-rows.ts";
import type { OwnObject, Relation, Table } from "./objects.ts";
import { textOf } from "./schema-table.ts";
import type { StoredTrees } from "./stored-sql.ts";

export const OWN_TABLE = "_cf_quire_schema";
const COLUMNS = ["type", "name", "tbl_name", "sql"];
/** A dump says IF NOT EXISTS for a quoted name, so it also loads into a database that has such objects already. */
export const OWN_TABLE_SQL: string = `CREATE TABLE "${OWN_TABLE}"(${COLUMNS.map((name) => `${name} TEXT`).join(", ")})`;

export type OwnRow = Omit<OwnObject, "statement">;

const UNREADABLE_TABLE: OwnObject = { type: "", name: OWN_TABLE, tableName: "", sql: "", statement: undefined };

/** Whether a relation with the name `OWN_TABLE` is laid out as the engine makes it. */
export function holdsOwnObjects(relation: Relation): relation is Table {
  if (relation.kind !== "table" || relation.clusteredIndex !== undefined) return false;
  const { columns } = relation;
  return columns.length === COLUMNS.length && columns.every(({ key, slot }, at) => key === COLUMNS[at] && slot === at);
}

export function toOwnRow(values: readonly Value[]): OwnRow {
  const [type, name, tableName, sql] = COLUMNS.map((_, at) => textOf(values[at]) ?? "");
  return { type, name, tableName, sql };
}

/** A row that cannot be parsed does not stop the schema from loading, since an owner must be able to delete it. */
export function loadOwnObjects(holder: Relation | undefined, pager: Pager, trees: StoredTrees): OwnObject[] {
  if (holder === undefined) return [];
  if (!holdsOwnObjects(holder)) return [UNREADABLE_TABLE];
  return readRows(pager, holder.root)
    .map(toOwnRow)
    .map((row) => ({ ...row, statement: parseOrNothing(row.sql, trees) }));
}

function parseOrNothing(sql: string, trees: StoredTrees): ast.Statement | undefined {
  try {
    return trees.parse(sql);
  } catch (error) {
    if (error instanceof SqlError && error.code === "SQLITE_ERROR") return undefined;
    throw error;
  }
}
