import type { SchemaHost } from "../../connection/schema-host.ts";
import { SqlError } from "../../errors.ts";
import { TEMP } from "../../resolve/context.ts";
import { requireOwnDatabase, requireOwnName } from "../../schema/foreign-names.ts";
import { isInternalName } from "../../schema/lookup.ts";
import type { Relation } from "../../schema/objects.ts";
import { spelling } from "../../schema/spelling.ts";
import type * as ast from "../../syntax/ast.ts";
import { foldName } from "../../syntax/quote.ts";
import { homeFor, locateRelation, refuseInternalName, refuseShadow, tableFunctionName, written } from "./names.ts";
import { permitsObject, permitsSchemaRow } from "./permission.ts";
import { SchemaEdit } from "./schema-edit.ts";

/** A trigger's body is not resolved until a statement fires it. */
export function createTrigger(node: ast.CreateTrigger, host: SchemaHost): void {
  const context = host.context();
  if (node.temporary && node.schema) throw new SqlError("temporary trigger may not have qualified name");
  const home = node.temporary ? context.databases[TEMP] : homeFor(context, node.schema, node.table);
  const isTemporary = home.index === TEMP;
  if (!isTemporary) requireOwnName(node, node.table.schema, home.name);
  const tableName = isTemporary ? node.table : { schema: undefined, name: node.table.name };
  const found = tableFunctionName(context, tableName) ? undefined : locateRelation(context, tableName, home);
  if (found === undefined || found.relation.kind === "virtual table") {
    throw new SqlError("cannot create triggers on virtual tables");
  }
  const { database, relation } = found;
  const name = node.name.text;
  refuseInternalName(context, name);
  if (home.schema.triggers.has(foldName(name))) {
    if (node.ifNotExists) return;
    throw new SqlError(`trigger ${spelling(node.name)} already exists`);
  }
  refuseShadow(found, "given a trigger");
  checkTarget(node.timing, relation, written(tableName));
  if (!permitsObject(context, "create", home, { type: "trigger", name, table: relation.name })) return;
  if (!permitsSchemaRow(context, "insert", database)) return;
  if (!isTemporary) requireOwnDatabase(node, home.name);

  const edit = new SchemaEdit(host, home);
  edit.add({ type: "trigger", name, tableName: tableName.name.text, root: 0, sql: node.sql });
  edit.publish();
}

function checkTarget(timing: ast.CreateTrigger["timing"], relation: Relation, name: string): void {
  if (isInternalName(relation.name)) throw new SqlError("cannot create trigger on system table");
  if ((relation.kind === "view") !== (timing === "instead of")) {
    throw new SqlError(`cannot create ${timing.toUpperCase()} trigger on ${relation.kind}: ${name}`);
  }
}
