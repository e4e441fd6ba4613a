// Which tables hold the data of a virtual table. That is a fact of the file, so it is known here for all of SQLite's
// modules, also for those that the engine lacks.
import { foldName } from "../syntax/quote.ts";
import { findTable, tablesOf } from "./lookup.ts";
import type { Schema, Table, VirtualTable } from "./objects.ts";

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

/** A full-text table with this option keeps no copy of its text, so a table named like that copy is somebody else's. */
const CONTENT_OPTION = /^content\s*=/i;
const KEEPS_UNINDEXED = /^contentless_unindexed\s*=\s*\W?1/i;

function suffixesOf({ module, args }: VirtualTable): readonly string[] {
  const suffixes = SUFFIXES.get(foldName(module)) ?? [];
  const has = (option: RegExp): boolean => args.some((text) => option.test(text));
  return has(CONTENT_OPTION) && !has(KEEPS_UNINDEXED) ? suffixes.filter((suffix) => suffix !== "content") : suffixes;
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

export function shadowsOf(schema: Schema, owner: VirtualTable): Table[] {
  return suffixesOf(owner).flatMap((suffix) => findTable(schema, `${owner.name}_${suffix}`) ?? []);
}

/** All the tables but the shadow tables. */
export function ordinaryTablesOf(schema: Schema): Table[] {
  return tablesOf(schema).filter(({ name }) => !isShadow(schema, name));
}
