import type { SchemaHost } from "../../../connection/schema-host.ts";
import { SqlError } from "../../../errors.ts";
import type { NamedSchema } from "../../../resolve/context.ts";
import type { Reference } from "../../../resolve/scope.ts";
import { editRows } from "../../../schema/direct-rows.ts";
import { findIn } from "../../../schema/lookup.ts";
import type { Schema, Table, VirtualTable } from "../../../schema/objects.ts";
import type { SchemaRow } from "../../../schema/schema-table.ts";
import { shadowsOf } from "../../../schema/shadow-tables.ts";
import { parseStored } from "../../../schema/stored-sql.ts";
import type * as ast from "../../../syntax/ast.ts";
import { foldName, sameName } from "../../../syntax/quote.ts";
import { rename } from "../../../syntax/text-edits.ts";
import type { Value } from "../../../values/value.ts";
import { SEQUENCE_TABLE } from "../schema-edit.ts";
import { Alteration, type StoredDefinition } from "./alteration.ts";
import { referencesIn, triggerTable } from "./references.ts";
import { foreignKeysOf } from "./stored-syntax.ts";

const AUTOMATIC_INDEX = "sqlite_autoindex_";

type Renaming = Alteration<Table | VirtualTable>;

/** Its shadow tables go first, so that the table is whole again when the views that use it are checked. */
export function renameVirtualTable(host: SchemaHost, database: NamedSchema, table: VirtualTable, to: string): void {
  const current = (): NamedSchema => host.context().databases[database.index];
  for (const shadow of shadowsOf(database.schema, table)) {
    const name = to + shadow.name.slice(table.name.length);
    requireFreeName(current().schema, name);
    renameTable(new Alteration(host, current(), shadow), name);
  }
  renameTable(new Alteration(host, current(), table), to);
}

export function requireFreeName(schema: Schema, name: string): void {
  if (findIn(schema, name) === undefined && !schema.indexes.has(foldName(name))) return;
  throw new SqlError(`there is already another table or index with this name: ${name}`);
}

export function renameTable(alteration: Renaming, to: string): void {
  const { database, table, pager } = alteration;
  alteration.editDefinitions((definition: StoredDefinition): Partial<SchemaRow> => {
    const own = subjectName(alteration, definition);
    const names = [...(own ? [own] : []), ...otherMentions(alteration, definition)];
    const sql = rename(definition.sql, names, { text: to, quote: '"' });
    if (own === undefined) return { sql };
    return definition.node.kind === "createTable" ? { sql, name: to, tableName: to } : { sql, tableName: to };
  });
  alteration.editRows((row: SchemaRow, home: NamedSchema): SchemaRow => {
    if (table.kind === "virtual table" && row.type === "table" && alteration.isTable(home, row.tableName)) {
      const { name } = parseStored(table.sql) as ast.CreateVirtualTable;
      return { ...row, name: to, tableName: to, sql: rename(table.sql, [name], { text: to, quote: '"' }) };
    }
    if (row.type !== "index" || row.sql !== undefined || !alteration.isTable(home, row.tableName)) return row;
    const number = row.name?.slice(AUTOMATIC_INDEX.length + table.name.length);
    return { ...row, name: AUTOMATIC_INDEX + to + number, tableName: to };
  });
  const sequences = database.schema.relations.get(SEQUENCE_TABLE);
  if (sequences?.kind === "table" && sequences.clusteredIndex === undefined) {
    editRows(pager, sequences.root, ([name, ...rest]: readonly Value[]): Value[] | undefined =>
      name === table.name ? [to, ...rest] : undefined,
    );
  }
  alteration.reload("rename");
  alteration.verify("rename", false);
}

/** Has the foreign keys, views and trigger bodies that name a table name another in its place. */
export function redirectMentions(host: SchemaHost, database: NamedSchema, table: Table, to: string): void {
  const alteration = new Alteration(
    { ...host, legacyAlterTable: false, forgivesBrokenViewsAndTriggers: true },
    database,
    table,
  );
  alteration.editDefinitions((definition: StoredDefinition): Partial<SchemaRow> => {
    if (definition.node.kind !== "createTrigger" && subjectName(alteration, definition)) return {};
    return { sql: rename(definition.sql, otherMentions(alteration, definition), { text: to, quote: '"' }) };
  });
  alteration.reload("rename");
}

/** Where a definition says that it is the table, or is on it. */
function subjectName(alteration: Renaming, { context, home, node }: StoredDefinition): ast.Name | undefined {
  if (node.kind === "createView" || node.kind === "createFunction") return undefined;
  const name = node.kind === "createTable" ? node.name : node.kind === "createIndex" ? node.table : node.table.name;
  const database = node.kind === "createTrigger" ? triggerTable(context, home, node).database : home;
  return alteration.isTable(database, name.text) ? name : undefined;
}

/** `legacy_alter_table` leaves all of these as they are, except foreign keys while they are enforced. */
function otherMentions(alteration: Renaming, definition: StoredDefinition): ast.Name[] {
  const { context, home, node } = definition;
  const { legacyAlterTable } = alteration.host;
  const names: ast.Name[] = [];
  if (node.kind === "createTable" && (!legacyAlterTable || context.settings.foreignKeys)) {
    for (const { parent } of foreignKeysOf(node)) if (alteration.isTable(home, parent.text)) names.push(parent);
  }
  if (legacyAlterTable) return names;
  for (const reference of resolvableReferences(alteration, definition)) {
    const name = mention(alteration, reference);
    if (name !== undefined && sameName(name.text, alteration.table.name)) names.push(name);
  }
  return names;
}

/** A trigger whose body is broken for now must still move with its table. */
function resolvableReferences(alteration: Renaming, definition: StoredDefinition): Reference[] {
  try {
    return referencesIn(definition);
  } catch (error) {
    if (error instanceof SqlError && alteration.forgives(definition.row)) return [];
    throw error;
  }
}

function mention(alteration: Renaming, reference: Reference): ast.Name | undefined {
  if (reference.kind === "string") return undefined;
  if (reference.kind === "relation") {
    return alteration.isTable(reference.database, reference.relation.name) ? reference.name : undefined;
  }
  if (reference.source.aliased || !alteration.isRowOfTable(reference.source)) return undefined;
  return reference.kind === "column" ? reference.qualifier : reference.name;
}
