import type { SchemaHost } from "../../connection/schema-host.ts";
import { defineTable } from "../../schema/define-table.ts";
import type { Column } from "../../schema/objects.ts";
import type * as ast from "../../syntax/ast.ts";
import { quoteName } from "../../syntax/quote.ts";
import { claimName } from "./claim-name.ts";
import { firstValue, qualifiedName } from "./queries.ts";
import { SchemaEdit } from "./schema-edit.ts";
import { creationChecks } from "./table-checks.ts";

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
