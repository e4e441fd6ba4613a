import type { TableCursor } from "../../btree/table-cursor.ts";
import { defineTable } from "../../catalog/define-table.ts";
import { requireOwnDatabase } from "../../catalog/foreign-names.ts";
import { findIn } from "../../catalog/lookup.ts";
import type { Column } from "../../catalog/objects.ts";
import { withCursor } from "../../catalog/schema-table.ts";
import { spelling } from "../../catalog/spelling.ts";
import { SqlError } from "../../errors.ts";
import { charge, STEPS } from "../../meter.ts";
import { type CompileContext, type NamedSchema, TEMP } from "../../resolve/context.ts";
import { resolveQuery } from "../../resolve/query.ts";
import { viewColumnName } from "../../resolve/relations.ts";
import { statementScope } from "../../resolve/scope.ts";
import { derivedColumns } from "../../resolve/source.ts";
import type { ColumnShape, Query } from "../../resolve/tree.ts";
import type * as ast from "../../syntax/ast.ts";
import { foldName, quoteName, quoteNameIfNeeded } from "../../syntax/quote.ts";
import { applyAffinity, exactInteger } from "../../values/convert.ts";
import { utf8Length } from "../../values/utf8.ts";
import type { Affinity, Evaluator, Value } from "../../values/value.ts";
import type { SchemaHost } from "./host.ts";
import { namedDatabase, refuseInternalName } from "./names.ts";
import { permitsObject, permitsSchemaRow } from "./permission.ts";
import { eachRow, firstValue, qualifiedName } from "./queries.ts";
import { SchemaEdit } from "./schema-edit.ts";
import { creationChecks } from "./table-checks.ts";

type CreateRelation = ast.CreateTable | ast.CreateTableAs | ast.CreateView | ast.CreateVirtualTable;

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

/** The database in which a table or view is to be made, or nothing if the statement is to do nothing. */
function claimName(context: CompileContext, node: CreateRelation): NamedSchema | undefined {
  const name = node.name.text;
  let database = namedDatabase(context, node.schema);
  if (node.kind !== "createVirtualTable" && node.temporary) {
    if (node.schema && database.index !== TEMP) throw new SqlError("temporary table name must be unqualified");
    database = context.databases[TEMP];
  }
  refuseInternalName(context, name);
  if (!permitsSchemaRow(context, "insert", database)) return undefined;
  const type = node.kind === "createView" ? "view" : "table";
  if (node.kind !== "createVirtualTable" && !permitsObject(context, "create", database, { type, name })) {
    return undefined;
  }
  const existing = findIn(database.schema, name);
  if (existing !== undefined) {
    if (node.ifNotExists) return undefined;
    throw new SqlError(`${existing.kind === "view" ? "view" : "table"} ${spelling(node.name)} already exists`);
  }
  if (database.schema.indexes.has(foldName(name))) throw new SqlError(`there is already an index named ${name}`);
  return database;
}

export function createTable(node: ast.CreateTable, host: SchemaHost): void {
  const context = host.context();
  const database = claimName(context, node);
  if (database === undefined) return;
  const { name, sql, withoutRowid } = node;
  defineTable(
    node,
    { root: 0, sql },
    { descendingIndexes: true, checks: creationChecks(context, database, name.text) },
  );
  const edit = new SchemaEdit(host, database);
  const table = edit.addTable(name.text, sql, withoutRowid);
  if (table.autoincrement) edit.ensureSequenceTable();
  edit.publish();
  // Reading the generated columns finds a loop among them. SQLite reports the last.
  const generated = table.columns.filter((column: Column): boolean => column.generated !== undefined).reverse();
  const list = generated.map((column: Column): string => quoteName(column.name)).join();
  if (list !== "") firstValue(host, `SELECT ${list} FROM ${qualifiedName(database, table)}`);
}

export function createTableAs(node: ast.CreateTableAs, host: SchemaHost): void {
  const context = host.context();
  const database = claimName(context, node);
  if (database === undefined) return;
  const query = resolveQuery(node.select, statementScope(context));
  const results = host.selectsRowids ? query.columns.slice(0, -1) : query.columns;
  const shapes = derivedColumns(results, results.map(viewColumnName));
  const edit = new SchemaEdit(host, database);
  const { root, columns } = edit.addTable(node.name.text, derivedDefinition(node.name.text, shapes));
  const affinities = columns.map(
    ({ affinity }: Column, at: number): Affinity =>
      affinity === "numeric" && keepsNumbers(query, at) ? "none" : affinity,
  );
  withCursor(edit.pager, root, (cursor: TableCursor): void => {
    const values = new Array<Value>(columns.length).fill(null);
    let rowid = 0;
    eachRow(host, context, query, (row: readonly Evaluator[]): undefined => {
      for (let at = 0; at < values.length; at++) values[at] = applyAffinity(row[at](), affinities[at]);
      charge(STEPS.writtenRow);
      cursor.put((host.selectsRowids ? exactInteger(row[values.length]()) : undefined) ?? ++rowid, values);
    });
  });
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

/** A view's query is not resolved until it is used, so its tables may come later. */
export function createView(node: ast.CreateView, host: SchemaHost): void {
  const database = claimName(host.context(), node);
  if (database === undefined) return;
  if (database.index !== TEMP) requireOwnDatabase(node, database.name);
  const edit = new SchemaEdit(host, database);
  edit.add({ type: "view", name: node.name.text, tableName: node.name.text, root: 0, sql: node.sql });
  edit.publish();
}

export function createVirtualTable(node: ast.CreateVirtualTable, host: SchemaHost): void {
  if (claimName(host.context(), node) !== undefined) throw new SqlError(`no such module: ${node.module.text}`);
}
