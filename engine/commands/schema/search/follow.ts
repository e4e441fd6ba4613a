// Keeps search indexes right through the statements that change their tables, and drops them.

import { SCHEMA_ROOT } from "../../../btree/tree.ts";
import type { SchemaHost, SchemaStatement } from "../../../connection/schema-host.ts";
import { SqlError } from "../../../errors.ts";
import type { Work } from "../../../pause.ts";
import type { NamedSchema } from "../../../resolve/context.ts";
import { findRelation } from "../../../resolve/relations.ts";
import { statementScope } from "../../../resolve/scope.ts";
import { editRows } from "../../../schema/direct-rows.ts";
import { findIn, findTable } from "../../../schema/lookup.ts";
import { ROWID, type Table } from "../../../schema/objects.ts";
import { toSchemaRow, toValues } from "../../../schema/schema-table.ts";
import { keptBy, notesName, searchIndexesIn, searchIndexesOn, type TextIndex } from "../../../schema/search-indexes.ts";
import { declarationOf, type SearchDeclaration, virtualTableSql } from "../../../schema/search-sql.ts";
import type * as ast from "../../../syntax/ast.ts";
import { foldName, sameName } from "../../../syntax/quote.ts";
import { requireWorkingViewsAndTriggers } from "../alter/views-and-triggers.ts";
import { permitsObject, permitsSchemaRow } from "../permission.ts";
import { advanceCookie } from "../schema-edit.ts";
import { addKeepers, currentOf, dropPart, faultOfSearch, fill, removeKeepers } from "./parts.ts";

/** `run` carries the statement out as if there were no search index. */
export function* keepingSearchIndexesPaced(statement: SchemaStatement, host: SchemaHost, run: Work): Work {
  const before = host.context().databases;
  if (statement.kind === "alterTable") yield* alter(statement, host, run);
  else if (statement.kind !== "drop" || !dropIndexes(statement, host)) {
    yield* run;
    if (statement.kind === "drop" || statement.kind === "createIndex") {
      for (const database of before) if (currentOf(host, database).schema !== database.schema) settle(host, database);
    }
  }
}

/** Drops the search index that the statement names, or those on the table that it names. Returns whether that is all. */
function dropIndexes(node: ast.Drop, host: SchemaHost): boolean {
  const context = host.context();
  const found = node.object === "view" ? undefined : findRelation(statementScope(context), node);
  if (found === undefined || node.object === "trigger") return false;
  const { database, relation } = found;
  // The notes alone mark it here, so that an index which another program has broken can still be dropped.
  const isIndex =
    relation.kind === "virtual table" && findTable(database.schema, notesName(relation.name)) !== undefined;
  const onTable = node.object === "table" ? searchIndexesOn(database.schema, relation.name) : [];
  const names = isIndex ? [relation.name] : onTable.map(({ virtual }) => virtual.name);
  if (names.length === 0) return false;
  const isPermitted =
    permitsSchemaRow(context, "delete", database) &&
    permitsObject(context, "drop", database, { type: node.object, name: relation.name });
  if (!isPermitted) return true;
  for (const name of names) {
    removeKeepers(host, database, name);
    dropPart(host, database, "table", name);
  }
  return isIndex;
}

/** After an index has come or gone, or anything else has been dropped. `before` is the database as it was. */
function settle(host: SchemaHost, before: NamedSchema): void {
  const { schema } = currentOf(host, before);
  for (const index of searchIndexesIn(before.schema)) {
    const { name } = index.virtual;
    const table = findTable(schema, index.table.name);
    if (table === undefined || findIn(schema, name) === undefined) continue;
    const lostKeeper = [...before.schema.triggers].some(
      ([key, trigger]) => !schema.triggers.has(key) && keptBy(before.schema, trigger) === index,
    );
    const lostNotes = findTable(before.schema, notesName(name)) && !findTable(schema, notesName(name));
    if (lostKeeper || lostNotes) throw new SqlError(`that is part of the search index ${name}: use DROP INDEX ${name}`);
    if (
      uniqueKeysOf(table) === uniqueKeysOf(index.table) &&
      (table.indexes.length > 0 || table.rowidColumn !== ROWID)
    ) {
      continue;
    }
    removeKeepers(host, before, name);
    addKeepers(host, before, declarationOf(index), table.name);
  }
}

function uniqueKeysOf({ indexes }: Table): string {
  return JSON.stringify(indexes.flatMap(({ unique, name }) => (unique ? name : [])));
}

function* alter({ table: subject, action }: ast.AlterTable, host: SchemaHost, run: Work): Work {
  const before = host.context();
  const found = findRelation(statementScope(before), subject);
  const concerns = ({ virtual, table }: TextIndex): boolean => virtual === found?.relation || table === found?.relation;
  const indexes = found === undefined ? [] : searchIndexesIn(found.database.schema).filter(concerns);
  if (found === undefined || indexes.length === 0) return yield* run;
  const { database } = found;
  for (const { virtual } of indexes) removeKeepers(host, database, virtual.name);
  yield* run;
  const { schema } = currentOf(host, database);
  const nameNow = ({ name }: { readonly name: string }): string =>
    action.kind === "renameTable" && !schema.relations.has(foldName(name)) ? action.to.text : name;
  for (const index of indexes) {
    const table = findTable(schema, nameNow(index.table)) as Table;
    const old = declarationOf(index);
    const columns = action.kind === "renameColumn" ? index.columns.map((at) => table.columns[at].name) : old.columns;
    const declaration = { ...old, name: nameNow(old), columns };
    const fault = faultOfSearch(declaration, table);
    if (fault !== undefined) {
      throw new SqlError(`error in index ${old.name} after the change: ${fault.message}. Drop the index first.`);
    }
    redeclare(host, database, declaration, table);
    addKeepers(host, database, declaration, table.name);
    // A rebuild may have converted values, or changed which column is the rowid.
    if (table.root !== index.table.root) fill(host, database, declaration.name);
  }
  if (action.kind === "renameColumn" && !host.forgivesBrokenViewsAndTriggers) {
    requireWorkingViewsAndTriggers(before, host.context(), false);
  }
}

/** Has the virtual table say the present names of its table and columns. Its data does not depend on them. */
function redeclare(host: SchemaHost, database: NamedSchema, declaration: SearchDeclaration, table: Table): void {
  const sql = virtualTableSql(declaration, table);
  const { name, columns } = declaration;
  if (findIn(currentOf(host, database).schema, name)?.sql === sql) return;
  const reserved = columns.find((column) => [name, "rank", "rowid"].some((word) => sameName(word, column)));
  if (reserved !== undefined) throw new SqlError(`a column of the search index ${name} cannot be named ${reserved}`);
  const pager = host.session.writablePager(database.index);
  editRows(pager, SCHEMA_ROOT, (values) => {
    const row = toSchemaRow(values);
    return row.type === "table" && sameName(row.tableName, name) ? toValues({ ...row, sql }) : undefined;
  });
  advanceCookie(pager);
  host.schemaChanged(database.index, undefined);
}
