// What the tables and columns of the present file are called in one that replaces it, as far as recorded renames leave
// no doubt. With that, rules that differ only by such a rename can be told from rules that have changed.

import type { Reference } from "../resolve/scope.ts";
import { findTable } from "../schema/lookup.ts";
import type { Schema } from "../schema/objects.ts";
import { foldName } from "../syntax/quote.ts";
import { aliasesIn, columnKey, type NameHistory } from "./name-changes.ts";

/** All names are folded. One that has no sure counterpart stays as it is. */
export interface Translation {
  table(key: string): string;
  column(table: string, key: string): string;
}

export const SAME_NAMES: Translation = { table: (key) => key, column: (_table, key) => key };

export function translationOf({ renamed, reused }: NameHistory, present: Schema, coming: Schema): Translation {
  const aliasesOf = aliasesIn(renamed);
  const table = (key: string): string => {
    const aliases = aliasesOf(key);
    if (aliases.some((other) => reused.includes(other))) return key;
    return counterpart(key, aliases, [...present.relations.keys()], [...coming.relations.keys()]);
  };
  const column = (owner: string, key: string): string => {
    const owners = aliasesOf(owner);
    const pairs = renamed.flatMap((pair) => {
      const [[name, from], [, to]] = pair.map((each) => each.split("\0"));
      return from !== undefined && owners.includes(name) ? [[from, to] as const] : [];
    });
    const aliases = aliasesIn(pairs)(key);
    if (owners.some((name) => aliases.some((other) => reused.includes(columnKey(name, other))))) return key;
    const [now, then] = [findTable(present, owner), findTable(coming, table(owner))].map(
      (each) => each?.columns.map(({ key }) => key) ?? [],
    );
    return counterpart(key, aliases, now, then);
  };
  return { table, column };
}

function counterpart(key: string, aliases: string[], present: string[], coming: string[]): string {
  const [now, then] = [present, coming].map((keys) => aliases.filter((other) => keys.includes(other)));
  return now.length === 1 && then.length === 1 ? then[0] : key;
}

/** The names of tables and of their columns in one reference, each with its translation. */
export function translated(used: Reference, names: Translation): [Reference["name"], string][] {
  if (used.kind === "relation") return [[used.name, names.table(foldName(used.relation.name))]];
  if (used.kind === "string" || used.source.table === undefined) return [];
  const owner = foldName(used.source.table.name);
  const qualifier = used.kind === "column" ? used.qualifier : used.name;
  const found: [Reference["name"], string][] =
    qualifier && !used.source.aliased ? [[qualifier, names.table(owner)]] : [];
  return used.kind === "column" ? [...found, [used.name, names.column(owner, foldName(used.name.text))]] : found;
}
