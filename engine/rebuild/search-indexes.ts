// A search index goes with its dropped table, and comes back on the table that takes its place. No tool that writes
// rebuilds knows of such indexes, so no script would create them again.

import { faultOfSearch } from "../commands/schema/search/parts.ts";
import type { Connection } from "../connection/connection.ts";
import type { SchemaStatement } from "../connection/schema-host.ts";
import { SqlError } from "../errors.ts";
import { type CompileContext, MAIN } from "../resolve/context.ts";
import { findTable } from "../schema/lookup.ts";
import type { Schema, Table } from "../schema/objects.ts";
import { searchIndexesOn } from "../schema/search-indexes.ts";
import { createSearchIndexSql, declarationOf } from "../schema/search-sql.ts";
import { foldName } from "../syntax/quote.ts";
import { locateTable } from "./copy.ts";
import { type CarriedSearch, lineageOf, type RebuildDraft, withEntry } from "./draft.ts";
import { hasCopy } from "./lineage.ts";
import { namedSuccessor } from "./ordinary-drop.ts";

/** Notes the search indexes of a table that is about to be dropped, for the next one that is called `heir`. */
export function bequeathSearches(draft: RebuildDraft, schema: Schema, table: Table, heir: string): RebuildDraft {
  const origins = lineageOf(draft, MAIN, table).columns;
  const searches = new Map(draft.searches);
  for (const declaration of searchIndexesOn(schema, table.name).map(declarationOf)) {
    const from = declaration.columns.map((column) => origins.get(foldName(column)));
    searches.set(foldName(declaration.name), { declaration, origins: from, heir, awake: false });
  }
  return { ...draft, searches };
}

/** Creates each carried index whose table is back. Until `isFinal`, one that does not fit its table waits. */
export function wakeSearches(connection: Connection, draft: RebuildDraft, isFinal: boolean): RebuildDraft {
  let { searches } = draft;
  for (const [key, carried] of draft.searches) {
    if (carried.awake) continue;
    const heir = findTable(connection.schema(), carried.heir);
    const isBack = heir !== undefined && draft.vacancies.get(foldName(carried.heir))?.taken;
    // A rebuild that comes one statement at a time has yet to give the new table its name.
    const table = isBack ? heir : isFinal && !heir ? namedSuccessor(connection.schema(), carried.heir) : undefined;
    if (table === undefined) continue;
    const { filled, holds } = lineageOf(draft, MAIN, table);
    // Only the copy that brings the rows back will show which columns they go to.
    if (!isFinal && !filled && hasCopy(draft, connection.environment(), holds, table)) continue;
    const declaration = { ...carried.declaration, columns: columnsNow(draft, carried, table) };
    const fault = faultOfSearch(declaration, table);
    if (fault === undefined) {
      connection.exec(createSearchIndexSql(declaration, table.name).replace("INDEX ", "INDEX main."));
      searches = withEntry(searches, key, { ...carried, awake: true });
    } else if (isFinal) {
      const advice = "Drop or replace it in the same transaction.";
      throw new SqlError(`error in index ${declaration.name} after the change: ${fault.message}. ${advice}`);
    }
  }
  return { ...draft, searches };
}

/** A column's values may have been copied into one with another name. */
function columnsNow(draft: RebuildDraft, { declaration, origins }: CarriedSearch, table: Table): string[] {
  const copied = [...lineageOf(draft, MAIN, table).columns];
  return declaration.columns.map((name, at) => {
    const holders = copied.flatMap(([key, origin]) => (origin === origins[at] ? key : []));
    return holders.includes(foldName(name)) ? name : (holders[0] ?? name);
  });
}

export function dropsSearchableTable(context: CompileContext, statement: SchemaStatement): boolean {
  const found = statement.kind === "drop" && statement.object === "table" ? locateTable(context, statement) : undefined;
  return found !== undefined && searchIndexesOn(found.database.schema, found.relation.name).length > 0;
}
