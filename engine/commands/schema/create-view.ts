import type { SchemaHost } from "../../connection/schema-host.ts";
import { TEMP } from "../../resolve/context.ts";
import { requireOwnDatabase } from "../../schema/foreign-names.ts";
import type * as ast from "../../syntax/ast.ts";
import { claimName } from "./claim-name.ts";
import { SchemaEdit } from "./schema-edit.ts";

/** A view's query is not resolved until it is used, so its tables may come later. */
export function createView(node: ast.CreateView, host: SchemaHost): void {
  const database = claimName(host.context(), node);
  if (database === undefined) return;
  if (database.index !== TEMP) requireOwnDatabase(node, database.name);
  const edit = new SchemaEdit(host, database);
  edit.add({ type: "view", name: node.name.text, tableName: node.name.text, root: 0, sql: node.sql });
  edit.publish();
}
