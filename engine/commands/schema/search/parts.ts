// Adds and removes the objects that a search index consists of.

import type { SchemaHost } from "../../../connection/schema-host.ts";
import { SqlError, withoutOffset } from "../../../errors.ts";
import { withoutPausing } from "../../../pause.ts";
import { type NamedSchema, unrestricted } from "../../../resolve/context.ts";
import { definitionOf } from "../../../resolve/virtual-tables.ts";
import { withHost } from "../../../run/virtual/host.ts";
import { columnPosition } from "../../../schema/columns.ts";
import { findIn, findTable } from "../../../schema/lookup.ts";
import type { Table } from "../../../schema/objects.ts";
import { anchorName, KEEPER_ROLES, keeperName, notesName } from "../../../schema/search-indexes.ts";
import { keeperSql, type SearchDeclaration, searchKey } from "../../../schema/search-sql.ts";
import { parseStored } from "../../../schema/stored-sql.ts";
import type * as ast from "../../../syntax/ast.ts";
import { createIndexPaced } from "../create-index.ts";
import { createTable } from "../create-table.ts";
import { createTrigger } from "../create-trigger.ts";
import { createVirtualTable } from "../create-virtual-table.ts";
import { dropPaced } from "../drop.ts";

export function currentOf(host: SchemaHost, { index }: NamedSchema): NamedSchema {
  return host.context().databases[index];
}

/** The authorizer has heard of the statement itself, and hears nothing of its parts. */
function quiet(host: SchemaHost): SchemaHost {
  return { ...host, context: () => unrestricted(host.context()) };
}

function named(text: string): ast.Name {
  return { text, quote: '"', start: 0, end: 0 };
}

export function createPart(host: SchemaHost, database: NamedSchema, sql: string): void {
  try {
    const node = parseStored(sql);
    const schema = named(database.name);
    if (node?.kind === "createTable") createTable({ ...node, schema }, quiet(host));
    else if (node?.kind === "createIndex") withoutPausing(createIndexPaced({ ...node, schema }, quiet(host)));
    else if (node?.kind === "createTrigger") createTrigger({ ...node, schema }, quiet(host));
    else if (node?.kind === "createVirtualTable") createVirtualTable({ ...node, schema }, quiet(host));
  } catch (error) {
    throw withoutOffset(error);
  }
}

export function dropPart(host: SchemaHost, database: NamedSchema, object: ast.Drop["object"], name: string): void {
  withoutPausing(
    dropPaced({ kind: "drop", object, schema: named(database.name), name: named(name), ifExists: true }, quiet(host)),
  );
}

export function addKeepers(host: SchemaHost, database: NamedSchema, index: SearchDeclaration, on: string): void {
  const table = findTable(currentOf(host, database).schema, on) as Table;
  for (const sql of keeperSql(index, table)) createPart(host, database, sql);
}

export function removeKeepers(host: SchemaHost, database: NamedSchema, index: string): void {
  for (const role of KEEPER_ROLES) dropPart(host, database, "trigger", keeperName(index, role));
  dropPart(host, database, "index", anchorName(index));
  dropPart(host, database, "table", notesName(index));
}

/** Empties the index, and reads every row of its table into it. */
export function fill(host: SchemaHost, database: NamedSchema, index: string): void {
  const context = unrestricted(host.context());
  const home = context.databases[database.index];
  const virtual = findIn(home.schema, index);
  if (virtual?.kind !== "virtual table") return;
  const definition = definitionOf(context, home, virtual);
  withHost(context, host.session, home, virtual.name, (own) => {
    const writer = definition.openWriter?.(own);
    for (const command of ["rebuild", "flush"]) {
      const values = definition.columns.map(({ name }) => (name === definition.name ? command : null));
      writer?.insert(null, values, "abort");
    }
  });
}

/** Why the table cannot have this index, if so. */
export function faultOfSearch({ columns }: SearchDeclaration, table: Table): SqlError | undefined {
  if (searchKey(table) === undefined) {
    return new SqlError(`a search index knows rows by their rowids, and ${table.name} has none that can be named`);
  }
  const missing = columns.find((column) => columnPosition(table.columns, column) < 0);
  return missing === undefined ? undefined : new SqlError(`no such column: ${missing}`);
}
