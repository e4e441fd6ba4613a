// `conflict=update` changes the row that has the same key. Unlike REPLACE it deletes nothing, so nothing cascades.
import type { Table } from "../../engine/schema.ts";
import { quoteName } from "../../engine/sql-text.ts";
import { FormatError } from "../format-error.ts";
import { shown } from "./line-error.ts";

/** The columns of a primary key or a unique index. */
type Key = readonly { readonly name: string; readonly collation: string }[];

/** The keys that a WHERE clause can look up, with the primary key first. */
function plainKeys(table: Table): Key[] {
  const rowid = table.columns[table.rowidColumn];
  const keys = table.indexes
    .filter(({ unique, where, columns }) => unique && !where && columns.every(({ expr }) => !expr))
    .sort((left, right) => Number(right.origin === "primary key") - Number(left.origin === "primary key"))
    .map(({ columns, keyCount }) =>
      columns
        .slice(0, keyCount)
        .map(({ column, collation }) => ({ name: (table.columns[column] ?? rowid).name, collation })),
    );
  return rowid ? [[{ name: rowid.name, collation: "BINARY" }], ...keys] : keys;
}

/** Whether a key is on an expression, a generated column or only some rows, so that only an INSERT can find its clashes. */
export function hasOtherKeys({ indexes, columns: all }: Table): boolean {
  return indexes.some(
    ({ unique, where, columns }) =>
      unique && (where || columns.some(({ expr, column }) => expr || all[column]?.generated)),
  );
}

/** Without a key, every row would be added beside the one that it was meant to update. */
export function requireKey(table: Table, names: readonly string[]): void {
  if (hasOtherKeys(table) || plainKeys(table).some((key) => key.every(({ name }) => names.includes(name)))) return;
  const problem = `The file has no primary key or unique columns of ${shown(table.name)}`;
  throw new FormatError(`${problem}, so "conflict" update cannot tell which rows to change.`);
}

/** The names of the columns that are part of a key that `updateSql` can use. */
export function keyColumns(table: Table): Set<string> {
  return new Set(plainKeys(table).flatMap((key) => key.map(({ name }) => name)));
}

/**
 * An UPDATE whose parameters are the values of `names`, in order. It finds its row by the first key that has none of
 * its columns in `empty`, and there is none if no key is whole. It comes before the INSERT, since an upsert would refuse
 * a file that leaves out a NOT NULL column.
 */
export function updateSql(table: Table, names: readonly string[], empty: readonly string[]): string | undefined {
  const key = plainKeys(table).find((it) => it.every(({ name }) => names.includes(name) && !empty.includes(name)));
  if (key === undefined) return undefined;
  const equation = (name: string): string => `${quoteName(name)} = ?${names.indexOf(name) + 1}`;
  const changed = changeable(table, names).filter((name) => !key.some((part) => part.name === name));
  const changes = changed.length > 0 ? changed.map(equation) : [unchanged(key[0].name)];
  const tests = key.map(({ name, collation }) => `${equation(name)} COLLATE ${quoteName(collation)}`);
  // The last term names the last parameter, so that the statement takes all of the row's values.
  return `UPDATE main.${quoteName(table.name)} SET ${changes} WHERE ${tests.join(" AND ")} AND ?${names.length} IS ?${names.length}`;
}

/** The clause that makes an INSERT of these columns update the row that it clashes with. */
export function upsertClause(table: Table, names: readonly string[]): string {
  const changes = changeable(table, names).map((name) => `${quoteName(name)} = excluded.${quoteName(name)}`);
  return ` ON CONFLICT DO UPDATE SET ${changes.length > 0 ? changes : unchanged(names[0])}`;
}

/** A row keeps its primary key, which its children refer to. */
function changeable(table: Table, names: readonly string[]): string[] {
  return names.filter((name) => !table.columns.some((column) => column.name === name && column.primaryKeyPosition > 0));
}

function unchanged(name: string): string {
  return `${quoteName(name)} = ${quoteName(name)}`;
}
