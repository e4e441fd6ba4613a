import { createTree } from "../../btree/tree.ts";
import type { SchemaHost } from "../../connection/schema-host.ts";
import { SqlError } from "../../errors.ts";
import type { Work } from "../../pause.ts";
import { findCollation } from "../../resolve/comparison.ts";
import { type CompileContext, type NamedSchema, TEMP } from "../../resolve/context.ts";
import { tableSource } from "../../resolve/source.ts";
import { buildIndexPaced } from "../../run/write/index-builder.ts";
import { MAX_COLUMNS } from "../../schema/columns.ts";
import { keyColumn, keyOperand } from "../../schema/define-index.ts";
import { findIn, isInternalName } from "../../schema/lookup.ts";
import type { Table } from "../../schema/objects.ts";
import type * as ast from "../../syntax/ast.ts";
import { foldName } from "../../syntax/quote.ts";
import { homeFor, locateRelation, refuseInternalName, refuseShadow, tableFunctionName } from "./names.ts";
import { permits, permitsObject, permitsSchemaRow } from "./permission.ts";
import { SchemaEdit } from "./schema-edit.ts";
import { checkExpression } from "./table-checks.ts";

export function* createIndexPaced(node: ast.CreateIndex, host: SchemaHost): Work {
  const context = host.context();
  const tableName = { schema: undefined, name: node.table };
  const database = homeFor(context, node.schema, tableName);
  const table = indexableTable(context, database, tableName);
  const name = node.name.text;
  refuseInternalName(context, name);
  if (findIn(database.schema, name) !== undefined) throw new SqlError(`there is already a table named ${name}`);
  if (database.schema.indexes.has(foldName(name))) {
    if (node.ifNotExists) return;
    throw new SqlError(`index ${name} already exists`);
  }
  if (!permitsSchemaRow(context, "insert", database)) return;
  if (!permitsObject(context, "create", database, { type: "index", name, table: table.name })) return;
  checkTerms(context, database, table, node);
  // An empty index on a full table would give wrong answers, so ignoring the build skips the whole statement.
  if (!permits(context, { action: "reindex", first: name, database: database.name })) return;

  const edit = new SchemaEdit(host, database);
  edit.add({ type: "index", name, tableName: table.name, root: createTree(edit.pager, "index"), sql: node.sql });
  const changed = edit.publish();
  const index = changed.schema.indexes.get(foldName(name));
  if (index !== undefined) yield* buildIndexPaced(host.context(), host.session, changed, index);
}

export function indexableTable(context: CompileContext, home: NamedSchema, name: ast.QualifiedName): Table {
  if (tableFunctionName(context, name)) throw new SqlError("virtual tables may not be indexed");
  const { database, relation } = locateRelation(context, name, home);
  if (home.index === TEMP && database.index !== TEMP) {
    throw new SqlError(`cannot create a TEMP index on non-TEMP table "${relation.name}"`);
  }
  if (isInternalName(relation.name)) throw new SqlError(`table ${relation.name} may not be indexed`);
  refuseShadow({ database, relation }, "indexed");
  if (relation.kind !== "table") throw new SqlError(`${relation.kind}s may not be indexed`);
  return relation;
}

function checkTerms(context: CompileContext, database: NamedSchema, table: Table, node: ast.CreateIndex): void {
  if (node.columns.length > MAX_COLUMNS) throw new SqlError("too many columns in index");
  const source = tableSource(database, table);
  for (const term of node.columns) {
    checkExpression(context, source, keyOperand(term.expr), "index");
    findCollation(context, keyColumn(table.columns, term, { descendingIndexes: true }).collation);
  }
  if (node.where !== undefined) checkExpression(context, source, node.where, "partial index");
}
