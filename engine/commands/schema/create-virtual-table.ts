import type { SchemaHost } from "../../connection/schema-host.ts";
import { SqlError } from "../../errors.ts";
import { TEMP } from "../../resolve/context.ts";
import { withHost } from "../../run/virtual/host.ts";
import { findIn } from "../../schema/lookup.ts";
import { parseStored } from "../../schema/stored-sql.ts";
import type * as ast from "../../syntax/ast.ts";
import { foldName, quoteName } from "../../syntax/quote.ts";
import type { ShadowTable, VirtualDefinition } from "../../virtual/module.ts";
import { claimName } from "./claim-name.ts";
import { permits } from "./permission.ts";
import { SchemaEdit } from "./schema-edit.ts";

export function createVirtualTable(node: ast.CreateVirtualTable, host: SchemaHost): void {
  const context = host.context();
  const database = claimName(context, node);
  if (database === undefined) return;
  const name = node.name.text;
  if (!permits(context, { action: "create_vtable", first: name, second: node.module.text, database: database.name })) {
    return;
  }
  const module = context.functions.findModule(node.module.text);
  if (module === undefined) throw new SqlError(`no such module: ${node.module.text}`);
  const definition = module.define({ name, args: node.args, temporary: database.index === TEMP });
  checkColumns(definition, host.session.limits.columns);

  const edit = new SchemaEdit(host, database);
  edit.add({ type: "table", name, tableName: name, root: 0, sql: node.sql });
  for (const shadow of definition.shadows ?? []) addShadow(edit, name, shadow);
  const changed = edit.publish();
  withHost(host.context(), host.session, changed, name, (own) => definition.create?.(own));
}

function checkColumns({ name, columns }: VirtualDefinition, limit: number): void {
  if (columns.length > limit) throw new SqlError(`too many columns on ${name}`);
  const keys = new Set<string>();
  for (const column of columns) {
    if (keys.has(foldName(column.name))) throw new SqlError(`duplicate column name: ${column.name}`);
    keys.add(foldName(column.name));
  }
}

function addShadow(edit: SchemaEdit, owner: string, { suffix, sql }: ShadowTable): void {
  const name = `${owner}_${suffix}`;
  const { schema } = edit.builder;
  const existing = findIn(schema, name);
  if (existing !== undefined) {
    throw new SqlError(`${existing.kind === "view" ? "view" : "table"} ${quoteName(name)} already exists`);
  }
  if (schema.indexes.has(foldName(name))) throw new SqlError(`there is already an index named ${name}`);
  edit.addTable(name, sql, (parseStored(sql) as ast.CreateTable).withoutRowid);
}
