// What a restricted caller sees of a virtual table. Such a table has no policy of its own, but it may hold what another
// table's rules hide: as an index of that table's text, or because a trigger copies that table's values into it.

import { unrestricted } from "../resolve/context.ts";
import type { Found } from "../resolve/relations.ts";
import { type Scope, statementScope } from "../resolve/scope.ts";
import type { From, JoinFrom } from "../resolve/tree.ts";
import { findIn } from "../schema/lookup.ts";
import type { Schema, VirtualTable } from "../schema/objects.ts";
import { searchIndexesIn, textOutlineOf } from "../schema/search-indexes.ts";
import { contentOf } from "../schema/shadow-tables.ts";
import { foldName, sameName } from "../syntax/quote.ts";
import type { Sight } from "../virtual/module.ts";
import { reachOf } from "./likeness.ts";
import { grantedColumns, hasGrants, includesColumn } from "./privileges.ts";
import { notAuthorized, type Rights } from "./rights.ts";
import { hasRowSecurity } from "./row-conditions.ts";

/**
 * What a search may show, or nothing if it may show all. `read` resolves a use of the table's content as any statement's
 * would be, so it throws if the caller may not use it. `binds` says whether GRANT and REVOKE bind the search.
 */
export function sightOf(
  { context, options }: Scope,
  { database, relation }: Found<VirtualTable>,
  binds: boolean,
  read: (content: Found, scope: Scope) => Exclude<From, JoinFrom>,
): Sight | undefined {
  const { rights } = context;
  const outline = rights && textOutlineOf(relation);
  if (rights === undefined || outline === undefined) return undefined;
  const { schema } = database;
  const name = contentOf(relation);
  const content = name ? findIn(schema, name) : undefined;
  if (name && (content === undefined || content.kind === "virtual table")) {
    throw notAuthorized(`the content of ${relation.name} is no table or view, so only an owner can use it`);
  }
  const reading = { home: database, asCaller: binds, guarding: options.guarding };
  const reader = (): Scope => statementScope({ ...unrestricted(context), rights }, reading);
  const from = content && read({ database, relation: content }, reader());
  const granted = binds
    ? [relation, content ?? relation].map((each) => grantedColumns(rights, schema, each.name, "select"))
    : [];
  const hidden = outline.names.flatMap((column, at) => (granted.every((set) => includesColumn(set, column)) ? [] : at));
  if (from === undefined && hidden.length === 0) return undefined;
  const keyColumn =
    content?.kind === "table" && /^(?:rowid|_rowid_|oid)$/i.test(outline.key)
      ? content.columns[content.rowidColumn]?.name
      : outline.key;
  if (binds && content && keyColumn !== undefined && !includesColumn(granted[1], keyColumn)) {
    throw notAuthorized(`a search of ${content.name} needs SELECT on its key`);
  }
  const hidesRows = from !== undefined && (from.kind !== "table" || from.barrier !== undefined);
  return hidesRows || hidden.length > 0 ? { hiddenColumns: new Set(hidden), hidesRows, reader } : undefined;
}

/** Whether a caller sees every row and column of a table, or of all that a view reads. */
function seesAllOf(rights: Rights, schema: Schema, name: string): boolean {
  const found = findIn(schema, name);
  return [foldName(name), ...(found?.kind === "view" ? reachOf(found, schema).keys() : [])].every(
    (key) =>
      !hasRowSecurity(rights, schema, key) &&
      !rights.closed?.has(key) &&
      grantedColumns(rights, schema, key, "select") === "all",
  );
}

/** A copy of guarded rows is closed until an owner says who may read it. */
export function requireNoGuardedCopy(rights: Rights, schema: Schema, table: VirtualTable): void {
  const { name } = table;
  if (contentOf(table) || hasGrants(schema, name) || rights.public?.has(foldName(name))) return;
  for (const { tableName, definition } of schema.triggers.values()) {
    const fills = definition.steps.some((step) => step.kind !== "select" && sameName(step.target.name.text, name));
    if (!fills || seesAllOf(rights, schema, tableName)) continue;
    throw notAuthorized(`${name} holds values of a table that hides some from the caller, so it needs a GRANT`);
  }
}

/** A change to an index would show what it holds, or make it wrong for those who see more. */
export function requireChangeableIndex(rights: Rights, schema: Schema, table: VirtualTable): void {
  const content = contentOf(table);
  if (!content) return;
  if (seesAllOf(rights, schema, content) && !searchIndexesIn(schema).some(({ virtual }) => virtual === table)) return;
  throw notAuthorized(`${table.name} is an index of ${content}, so only an owner or a trigger may change it`);
}
