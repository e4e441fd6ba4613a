import type { SchemaHost } from "../../../connection/schema-host.ts";
import { SqlError } from "../../../errors.ts";
import { columnPosition } from "../../../schema/columns.ts";
import { keyOperand } from "../../../schema/define-index.ts";
import { findIn } from "../../../schema/lookup.ts";
import { searchIndexesIn } from "../../../schema/search-indexes.ts";
import { virtualTableSql } from "../../../schema/search-sql.ts";
import type * as ast from "../../../syntax/ast.ts";
import { foldName, sameName } from "../../../syntax/quote.ts";
import { indexableTable } from "../create-index.ts";
import { homeFor, refuseInternalName } from "../names.ts";
import { permitsObject, permitsSchemaRow } from "../permission.ts";
import { addKeepers, createPart, faultOfSearch, fill } from "./parts.ts";

const OPTION = /^(?:tokenize|prefix|detail)\s*=/i;

/** `CREATE INDEX … USING fts5`. */
export function createSearchIndex(node: ast.CreateIndex, { method, options }: ast.IndexMethod, host: SchemaHost): void {
  const context = host.context();
  const tableName = { schema: undefined, name: node.table };
  const database = homeFor(context, node.schema, tableName);
  const name = node.name.text;
  if (!permitsSchemaRow(context, "insert", database)) return;
  const table = indexableTable(context, database, tableName);
  if (!permitsObject(context, "create", database, { type: "index", name, table: table.name })) return;
  if (!sameName(method.text, "fts5")) throw new SqlError(`no such index method: ${method.text}. The only one is fts5`);
  if (node.unique || node.where) throw new SqlError("a search index cannot be UNIQUE, or have a WHERE clause");
  const unknown = options.find((option) => !OPTION.test(option));
  if (unknown !== undefined) {
    throw new SqlError(`a search index takes the options tokenize, prefix and detail, not: ${unknown}`);
  }
  refuseInternalName(context, name);
  const { schema } = database;
  if (
    schema.indexes.has(foldName(name)) ||
    searchIndexesIn(schema).some(({ virtual }) => sameName(virtual.name, name))
  ) {
    if (node.ifNotExists) return;
    throw new SqlError(`index ${name} already exists`);
  }
  if (findIn(schema, name) !== undefined) throw new SqlError(`there is already a table named ${name}`);
  const written = node.columns.map(columnName);
  const fault = faultOfSearch({ name, columns: written, options }, table);
  if (fault !== undefined) throw fault;
  const columns = written.map((column) => table.columns[columnPosition(table.columns, column)].name);
  const repeated = columns.find((column, at) => columns.indexOf(column) < at || sameName(column, name));
  if (repeated !== undefined) throw new SqlError(`duplicate column name: ${repeated}`);

  const declaration = { name, columns, options };
  createPart(host, database, virtualTableSql(declaration, table));
  addKeepers(host, database, declaration, table.name);
  fill(host, database, name);
}

function columnName({ expr }: ast.OrderTerm): string {
  const operand = keyOperand(expr);
  if (operand.kind === "column" && operand.table === undefined) return operand.column.text;
  throw new SqlError("a search index covers columns, not expressions. Index a generated column instead");
}
