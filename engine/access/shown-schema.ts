// The definitions that a caller may be given, as a device is for its copy. A definition names every column and shows its
// default, so whatever mentions a table or a column that the caller may not read is cut out or left out.

import type { Index, Relation, Schema, Table, Trigger } from "../schema/objects.ts";
import { parseStored } from "../schema/stored-sql.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName, quoteName } from "../syntax/quote.ts";
import { wordsOf } from "./likeness.ts";
import { grantedColumns, includesColumn, isAny } from "./privileges.ts";
import type { Rights } from "./rights.ts";

/** The SQL of an object as far as the grants let a caller see it, or nothing. A token's list of tables plays no part. */
export function shownDefinition(
  rights: Rights | undefined,
  schema: Schema,
  object: Relation | Index | Trigger,
): string | undefined {
  const { sql } = object;
  if (rights === undefined || schema.ownObjects.length === 0 || sql === undefined) return sql;
  if (object.kind === "table") return narrowedTable(object, hiddenKeys(rights, schema, object));
  const words = new Set(wordsOf(sql));
  for (const word of words) {
    const relation = schema.relations.get(word);
    const granted = relation ? grantedColumns(rights, schema, word, "select") : "all";
    if (granted === "all") continue;
    if (relation?.kind !== "table" || !isAny(granted)) return undefined;
    // A trigger may fill a table's columns by their places, without naming them.
    if (object.kind === "trigger" && foldName(object.tableName) !== word) return undefined;
    if ([...hiddenKeys(rights, schema, relation)].some((key) => words.has(key))) return undefined;
  }
  return sql;
}

/** The columns that the caller may not read, and the generated ones that could not be computed without those. */
function hiddenKeys(rights: Rights, schema: Schema, table: Table): Set<string> {
  const granted = grantedColumns(rights, schema, table.name, "select");
  const hidden = new Set(table.columns.flatMap(({ key }) => (includesColumn(granted, key) ? [] : key)));
  if (hidden.size === 0) return hidden;
  const { columns } = parseStored(table.sql) as ast.CreateTable;
  for (let before = 0; hidden.size > before; ) {
    before = hidden.size;
    for (const { name, constraints } of columns) {
      const isLost = constraints.some((each) => each.kind === "generated" && mentions(table, each, hidden));
      if (isLost) hidden.add(foldName(name.text));
    }
  }
  return hidden;
}

function mentions({ sql }: Table, { start, end }: ast.Span, keys: ReadonlySet<string>): boolean {
  return wordsOf(sql.slice(start, end)).some((word) => keys.has(word));
}

function narrowedTable(table: Table, hidden: ReadonlySet<string>): string {
  const { name, sql } = table;
  if (hidden.size === 0) return sql;
  const { columns, constraints, closeOffset } = parseStored(sql) as ast.CreateTable;
  const textOf = ({ start, end }: ast.Span): string => sql.slice(start, end);
  const isHidden = ({ text }: ast.Name): boolean => hidden.has(foldName(text));
  const isShown = (constraint: ast.ColumnConstraint | ast.TableConstraint): boolean => {
    if (constraint.kind === "foreignKey") return !constraint.columns.some(isHidden);
    if (constraint.kind === "check") return !mentions(table, constraint, hidden);
    return !("columns" in constraint) || !constraint.columns.some(({ expr }) => mentions(table, expr, hidden));
  };
  const parts = [
    ...columns
      .filter((column) => !isHidden(column.name))
      .map((column) => [column.name, column.typeSpan, ...column.constraints.filter(isShown)].map(textOf).join(" ")),
    ...constraints.filter(isShown).map(textOf),
  ];
  return `CREATE TABLE ${quoteName(name)}(${parts.join(", ")}${sql.slice(closeOffset)}`;
}
