import { TableCursor } from "../../btree/table-cursor.ts";
import { createTree } from "../../btree/tree.ts";
import type { SchemaHost } from "../../connection/schema-host.ts";
import { charge, STEPS } from "../../meter.ts";
import type { Work } from "../../pause.ts";
import { findCollation } from "../../resolve/comparison.ts";
import { resolveQuery } from "../../resolve/query.ts";
import { viewColumnName } from "../../resolve/relations.ts";
import { statementScope } from "../../resolve/scope.ts";
import { derivedColumns } from "../../resolve/source.ts";
import type { ColumnShape, Query } from "../../resolve/tree.ts";
import type * as ast from "../../syntax/ast.ts";
import { quoteName, quoteNameIfNeeded } from "../../syntax/quote.ts";
import { applyAffinity, exactInteger } from "../../values/convert.ts";
import { utf8Length } from "../../values/utf8.ts";
import type { Affinity, Evaluator, Value } from "../../values/value.ts";
import { claimName } from "./claim-name.ts";
import { eachRowPaced } from "./queries.ts";
import { SchemaEdit } from "./schema-edit.ts";

const TYPE_NAMES: Readonly<Record<Affinity, string>> = {
  none: "",
  blob: "",
  text: " TEXT",
  numeric: " NUM",
  integer: " INT",
  real: " REAL",
};

/** From this estimate of its length on, SQLite writes a derived definition with one column on each line. */
const LONG_DEFINITION = 50;

export function* createTableAsPaced(node: ast.CreateTableAs, host: SchemaHost): Work {
  const context = host.context();
  const database = claimName(context, node);
  if (database === undefined) return;
  const query = resolveQuery(node.select, statementScope(context));
  const results = host.selectsRowids ? query.columns.slice(0, -1) : query.columns;
  const shapes = derivedColumns(results, results.map(viewColumnName));
  for (const { collation } of shapes) if (collation !== undefined) findCollation(context, collation);
  const edit = new SchemaEdit(host, database);
  const root = createTree(edit.pager, "table");
  const affinities = shapes.map(
    ({ affinity }: ColumnShape, at: number): Affinity =>
      affinity === "numeric" && keepsNumbers(query, at) ? "none" : affinity,
  );
  const cursor = new TableCursor();
  cursor.open(edit.pager, root);
  try {
    const values = new Array<Value>(shapes.length).fill(null);
    let rowid = 0;
    yield* eachRowPaced(host, context, query, (row: readonly Evaluator[]): undefined => {
      for (let at = 0; at < values.length; at++) values[at] = applyAffinity(row[at](), affinities[at]);
      charge(STEPS.writtenRow);
      cursor.put((host.selectsRowids ? exactInteger(row[values.length]()) : undefined) ?? ++rowid, values);
    });
  } finally {
    cursor.close();
  }
  // Only now, so that a query on `sqlite_schema` does not find the table that it is filling.
  edit.addTableAt(root, node.name.text, derivedDefinition(node.name.text, shapes));
  edit.publish();
}

/**
 * Whether a NUM column takes the query's values as they are. Those of a compound that starts with a CAST keep their
 * types, also through a subquery, and those read from a table have been converted already.
 */
function keepsNumbers(query: Query, column: number): boolean {
  const isCompound = query.kind === "compound" || (query.kind === "values" && query.rows.length > 1);
  const first = query.kind === "compound" ? query.parts[0] : query;
  const outputs = first.kind === "select" ? first.outputs : first.kind === "values" ? first.rows[0] : undefined;
  return isCompound === (outputs?.[column].kind === "cast");
}

function derivedDefinition(name: string, columns: readonly ColumnShape[]): string {
  const lengthOf = (text: string): number => utf8Length(quoteName(text));
  const length = columns.reduce((sum: number, column: ColumnShape): number => sum + lengthOf(column.name) + 5, 0);
  const list = columns.map(
    (column: ColumnShape): string => quoteNameIfNeeded(column.name) + TYPE_NAMES[column.affinity],
  );
  const body = length + lengthOf(name) < LONG_DEFINITION ? list.join(",") : `\n  ${list.join(",\n  ")}\n`;
  return `CREATE TABLE ${quoteNameIfNeeded(name)}(${body})`;
}
