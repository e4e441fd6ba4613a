// Which tables hold the data of a virtual table. That is a fact of the file, so it is known here for all of SQLite's
// modules, also for those that the engine lacks.

import { foldName } from "../syntax/quote.ts";
import { findTable, tablesOf } from "./lookup.ts";
import type { Schema, Table, VirtualTable } from "./objects.ts";
import { leadingName } from "./virtual-outline.ts";

const OLD_FULL_TEXT = ["content", "docsize", "segdir", "segments", "stat"];
const SPATIAL = ["node", "parent", "rowid"];

const SUFFIXES: ReadonlyMap<string, readonly string[]> = new Map([
  ["fts3", OLD_FULL_TEXT],
  ["fts4", OLD_FULL_TEXT],
  ["fts5", ["config", "content", "data", "docsize", "idx"]],
  ["geopoly", SPATIAL],
  ["rtree", SPATIAL],
  ["rtree_i32", SPATIAL],
]);

/** FTS5 takes any start of an option's name. */
const CONTENT_OPTION = /^(?:c|co|con|cont|conte|conten|content)\s*=\s*(.*)$/is;
const KEEPS_UNINDEXED = /^contentless_unindexed\s*=\s*\W?1/i;

/** The name of the table or view whose rows a full-text table indexes. It is empty for a table that keeps no text at all. */
export function contentOf({ module, args }: VirtualTable): string | undefined {
  if (!foldName(module).startsWith("fts")) return undefined;
  const [written] = args.flatMap((text) => CONTENT_OPTION.exec(text)?.slice(1) ?? []);
  return written === undefined ? undefined : leadingName(written);
}

function suffixesOf(table: VirtualTable): readonly string[] {
  const suffixes = SUFFIXES.get(foldName(table.module)) ?? [];
  // Where a table keeps no copy of its text, a table that is named like that copy is somebody else's.
  const keepsText = contentOf(table) === undefined || table.args.some((text) => KEEPS_UNINDEXED.test(text));
  return keepsText ? suffixes : suffixes.filter((suffix) => suffix !== "content");
}

/** The virtual table whose data the table with this name holds, if it is a shadow table. */
export function ownerOfShadow({ relations }: Schema, name: string): VirtualTable | undefined {
  const key = foldName(name);
  const split = key.lastIndexOf("_");
  const owner = split < 0 ? undefined : relations.get(key.slice(0, split));
  if (owner?.kind !== "virtual table" || relations.get(key)?.kind !== "table") return undefined;
  return suffixesOf(owner).includes(key.slice(split + 1)) ? owner : undefined;
}

export function isShadow(schema: Schema, name: string): boolean {
  return ownerOfShadow(schema, name) !== undefined;
}

/** Its options may leave it without some of these. */
export function shadowNamesOf(owner: VirtualTable): string[] {
  return suffixesOf(owner).map((suffix) => `${owner.name}_${suffix}`);
}

export function shadowsOf(schema: Schema, owner: VirtualTable): Table[] {
  return shadowNamesOf(owner).flatMap((name) => findTable(schema, name) ?? []);
}

/** All the tables but the shadow tables. */
export function ordinaryTablesOf(schema: Schema): Table[] {
  return tablesOf(schema).filter(({ name }) => !isShadow(schema, name));
}
