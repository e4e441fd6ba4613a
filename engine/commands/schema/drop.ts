import { dropTreePaced } from "../../btree/tree.ts";
import type { SchemaHost } from "../../connection/schema-host.ts";
import { SqlError } from "../../errors.ts";
import type { Work } from "../../pause.ts";
import { type CompileContext, type NamedSchema, TEMP } from "../../resolve/context.ts";
import { findRelation } from "../../resolve/relations.ts";
import { statementScope } from "../../resolve/scope.ts";
import { deleteAllForDropPaced } from "../../run/write/drop.ts";
import { databaseOfTable, isInternalName, type PlacedTrigger, triggersOn } from "../../schema/lookup.ts";
import type { Index, Relation, Schema, Table, Trigger } from "../../schema/objects.ts";
import type { SchemaRow } from "../../schema/schema-table.ts";
import { shadowsOf } from "../../schema/shadow-tables.ts";
import type * as ast from "../../syntax/ast.ts";
import { foldName, sameName } from "../../syntax/quote.ts";
import type { Value } from "../../values/value.ts";
import { forgetStatistics } from "./analyze.ts";
import { findObject, refuseShadow, refuseTableFunction, written } from "./names.ts";
import { permits, permitsObject, permitsSchemaRow } from "./permission.ts";
import { SchemaEdit, SEQUENCE_TABLE } from "./schema-edit.ts";

export function* dropPaced(node: ast.Drop, host: SchemaHost): Work {
  const action = node.object === "index" ? dropIndex : dropRelation;
  const existed = node.object === "trigger" ? dropTrigger(node, host) : yield* action(node, host);
  if (!existed && !node.ifExists) throw new SqlError(`no such ${node.object}: ${written(node)}`);
}

/** A statement that is half-way through a tree would go on into freed pages. */
export function requireNoReaders(host: SchemaHost): void {
  if (host.othersRunning()) throw new SqlError("database table is locked", "SQLITE_LOCKED");
}

function* dropRelation(node: ast.Drop, host: SchemaHost): Work<boolean> {
  const context = host.context();
  refuseTableFunction(context, node, "dropped");
  const found = findRelation(statementScope(context), node);
  if (found === undefined) return false;
  const { database, relation } = found;
  const { name } = relation;
  const isPermitted =
    permitsSchemaRow(context, "delete", database) &&
    (relation.kind === "virtual table"
      ? permits(context, { action: "drop_vtable", first: name, second: relation.module, database: database.name })
      : permitsObject(context, "drop", database, { type: node.object, name })) &&
    permits(context, { action: "delete", first: name, database: database.name });
  if (!isPermitted) return true;
  if (isInternalName(name) && !/^sqlite_(stat|parameters)/.test(foldName(name))) {
    throw new SqlError(`table ${name} may not be dropped`);
  }
  refuseShadow(found, "dropped");
  const type = relation.kind === "view" ? "view" : "table";
  if (type !== node.object) throw new SqlError(`use DROP ${type.toUpperCase()} to delete ${type} ${name}`);
  const triggers = triggersOn(context.databases, database.index, name);
  // A trigger cannot outlive its table, so the authorizer may refuse this but not have it skipped.
  for (const { trigger, database: home } of triggers) permitsTriggerDrop(context, context.databases[home], trigger);
  yield* removeRelation(host, database, relation, triggers);
  // No module is needed for this, so a table whose module is missing can be dropped too.
  for (const shadow of relation.kind === "virtual table" ? shadowsOf(database.schema, relation) : []) {
    const { databases } = host.context();
    yield* removeRelation(host, databases[database.index], shadow, triggersOn(databases, database.index, shadow.name));
  }
  return true;
}

function* removeRelation(
  host: SchemaHost,
  database: NamedSchema,
  relation: Relation,
  triggers: readonly PlacedTrigger[],
): Work {
  const context = host.context();
  const edit = new SchemaEdit(host, database);
  if (relation.kind === "table") {
    yield* deleteAllForDropPaced(context, host.session, database, relation);
    yield* removeStorage(host, edit, relation);
  }
  edit.deleteRows((row: SchemaRow): boolean => row.type !== "trigger" && sameName(row.tableName, relation.name));
  edit.builder.removeRelation(relation);
  let temporary: SchemaEdit | undefined;
  for (const { trigger, database: home } of triggers) {
    if (home !== database.index) temporary ??= new SchemaEdit(host, context.databases[TEMP]);
    removeTrigger((home !== database.index && temporary) || edit, trigger);
  }
  temporary?.publish();
  edit.publish();
}

function* removeStorage(host: SchemaHost, edit: SchemaEdit, table: Table): Work {
  requireNoReaders(host);
  forgetStatistics(edit, table);
  if (table.autoincrement) {
    edit.editTable(SEQUENCE_TABLE, ([name]: readonly Value[]): null | undefined =>
      name === table.name ? null : undefined,
    );
  }
  const roots = new Set([table.root, ...table.indexes.map((index: Index): number => index.root)]);
  for (const root of [...roots].sort((left: number, right: number): number => right - left))
    yield* dropTreePaced(edit.pager, root);
}

function* dropIndex(node: ast.Drop, host: SchemaHost): Work<boolean> {
  const context = host.context();
  const found = findObject(context, node, (schema: Schema): Schema["indexes"] => schema.indexes);
  if (found === undefined) return false;
  const { database, object: index } = found;
  if (index.origin !== "create index") {
    throw new SqlError("index associated with UNIQUE or PRIMARY KEY constraint cannot be dropped");
  }
  const isPermitted =
    permitsSchemaRow(context, "delete", database) &&
    permitsObject(context, "drop", database, { type: "index", name: index.name, table: index.table.name });
  if (!isPermitted) return true;
  const edit = new SchemaEdit(host, database);
  requireNoReaders(host);
  edit.deleteRows((row: SchemaRow): boolean => row.type === "index" && sameName(row.name ?? "", index.name));
  forgetStatistics(edit, index);
  yield* dropTreePaced(edit.pager, index.root);
  edit.builder.removeIndex(index);
  edit.publish();
  return true;
}

function dropTrigger(node: ast.Drop, host: SchemaHost): boolean {
  const context = host.context();
  const found = findObject(context, node, (schema: Schema): Schema["triggers"] => schema.triggers);
  if (found === undefined) return false;
  const { database, object: trigger } = found;
  const isOrphan = databaseOfTable(context.databases, database.index, trigger) < 0;
  if (!isOrphan && !permitsTriggerDrop(context, database, trigger)) return true;
  const edit = new SchemaEdit(host, database);
  removeTrigger(edit, trigger);
  edit.publish();
  return true;
}

function permitsTriggerDrop(context: CompileContext, home: NamedSchema, { name, tableName }: Trigger): boolean {
  return (
    permitsObject(context, "drop", home, { type: "trigger", name, table: tableName }) &&
    permitsSchemaRow(context, "delete", home)
  );
}

function removeTrigger(edit: SchemaEdit, trigger: Trigger): void {
  edit.deleteRows((row: SchemaRow): boolean => row.type === "trigger" && sameName(row.name ?? "", trigger.name));
  edit.builder.removeTrigger(trigger);
}
