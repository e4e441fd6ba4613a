import type { SchemaHost } from "../../connection/schema-host.ts";
import { SqlError } from "../../errors.ts";
import { charge, STEPS } from "../../meter.ts";
import { type NamedSchema, TEMP } from "../../resolve/context.ts";
import { appendRow, editRows } from "../../schema/direct-rows.ts";
import { holdsOwnObjects, OWN_TABLE, OWN_TABLE_SQL, type OwnRow, toOwnRow } from "../../schema/own-objects.ts";
import { SchemaEdit } from "./schema-edit.ts";

/**
 * Makes `rows` the own objects of a database, and writes only what differs. To add or remove one, pass the rest of
 * `database.schema.ownObjects` along. Each row's `sql` must parse.
 */
export function storeOwnObjects(host: SchemaHost, database: NamedSchema, rows: readonly OwnRow[]): void {
  const keyOf = ({ type, name, tableName, sql }: OwnRow): string => JSON.stringify([type, name, tableName, sql]);
  const { ownObjects, relations } = database.schema;
  charge((rows.length + ownObjects.length) * STEPS.copiedObject);
  const missing = new Map(rows.map((row) => [keyOf(row), row]));
  if (missing.size === ownObjects.length && ownObjects.every((object) => missing.has(keyOf(object)))) return;
  if (database.index === TEMP) throw new SqlError("a TEMP object cannot have a policy or a grant, or be a function");
  const edit = new SchemaEdit(host, database);
  const table = relations.get(OWN_TABLE) ?? edit.addTable(OWN_TABLE, OWN_TABLE_SQL);
  // Its rows are written directly, which would leave an index behind.
  if (!holdsOwnObjects(table) || table.indexes.length > 0) {
    throw new SqlError(`${OWN_TABLE} must have the columns type, name, tbl_name and sql, and no index`);
  }
  editRows(edit.pager, table.root, (values) => (missing.delete(keyOf(toOwnRow(values))) ? undefined : null));
  for (const { type, name, tableName, sql } of missing.values()) {
    appendRow(edit.pager, table.root, [type, name, tableName, sql]);
  }
  edit.builder.loadOwnObjects(edit.pager);
  edit.publish();
}
