// A search index is what `CREATE INDEX … USING fts5` makes: an FTS5 table whose content is an ordinary table. The engine
// keeps it current as it does any index. The file also holds triggers that do the same when SQLite writes to it.

import { foldName, sameName } from "../syntax/quote.ts";
import { columnPosition } from "./columns.ts";
import { findTable } from "./lookup.ts";
import type { Schema, Table, Trigger, VirtualTable } from "./objects.ts";
import { contentOf } from "./shadow-tables.ts";
import { leadingName } from "./virtual-outline.ts";

/** What the arguments of an FTS5 table say. */
export interface TextOutline {
  /** Of all its columns, and of those whose words can be found. */
  readonly names: readonly string[];
  readonly searchable: readonly string[];
  /** The column of its content that its rowids are the values of. */
  readonly key: string;
  /** The arguments that are neither a column nor about the content, such as `prefix = 2`. */
  readonly options: readonly string[];
}

/** An FTS5 table over the rows of an ordinary table, whether it is a search index or is kept by its owner's triggers. */
export interface TextIndex extends TextOutline {
  readonly virtual: VirtualTable;
  readonly table: Table;
  /** For each of its columns, the position in `table`. */
  readonly columns: readonly number[];
}

/** The last of these to be created marks an FTS5 table as a search index. */
export const KEEPER_ROLES = [
  "before_delete",
  "before_update",
  "before_insert",
  "after_delete",
  "after_update",
  "after_insert",
] as const;
export type KeeperRole = (typeof KEEPER_ROLES)[number];

const OPTION = /^(\w+)\s*=\s*(.*)$/s;
const UNINDEXED = /\s\W?unindexed\W?$/i;
const NONE: readonly never[] = [];
const textIndexes = new WeakMap<Schema, readonly TextIndex[]>();

/** The table in which the triggers note the rows that a statement may be about to change. */
export function notesName(index: string): string {
  return `_cf_quire_search_${index}`;
}

export function keeperName(index: string, role: KeeperRole): string {
  return `${notesName(index)}_${role}`;
}

/** SQLite's VACUUM numbers the rows of a table anew, unless the table has an INTEGER PRIMARY KEY or an index. */
export function anchorName(index: string): string {
  return `_cf_quire_rowids_${index}`;
}

/** Whether this names one of the objects that a search index has only for SQLite's sake. */
export function isSearchPart(name: string): boolean {
  return name.startsWith(notesName("")) || name.startsWith(anchorName(""));
}

export function textIndexesIn(schema: Schema): readonly TextIndex[] {
  let found = textIndexes.get(schema);
  if (found === undefined) {
    found = [...schema.relations.values()].flatMap((relation) =>
      relation.kind === "virtual table" ? (describe(schema, relation) ?? NONE) : NONE,
    );
    textIndexes.set(schema, found);
  }
  return found;
}

export function searchIndexesIn(schema: Schema): readonly TextIndex[] {
  return textIndexesIn(schema).filter(({ virtual, table }) => {
    const last = schema.triggers.get(foldName(keeperName(virtual.name, "after_insert")));
    return last !== undefined && sameName(last.tableName, table.name) && table.clusteredIndex === undefined;
  });
}

export function searchIndexesOn(schema: Schema, table: string): readonly TextIndex[] {
  if (schema.triggers.size === 0) return NONE;
  return searchIndexesIn(schema).filter((index) => sameName(index.table.name, table));
}

/** The search index that a trigger keeps current for SQLite, if it is such a trigger. */
export function keptBy(schema: Schema, { name, tableName }: Trigger): TextIndex | undefined {
  return searchIndexesOn(schema, tableName).find(({ virtual }) =>
    KEEPER_ROLES.some((role) => sameName(name, keeperName(virtual.name, role))),
  );
}

function describe(schema: Schema, virtual: VirtualTable): TextIndex | undefined {
  const outline = textOutlineOf(virtual);
  const table = outline && findTable(schema, contentOf(virtual) ?? "");
  if (outline === undefined || table === undefined) return undefined;
  const columns = outline.names.map((name) => columnPosition(table.columns, name));
  return columns.includes(-1) ? undefined : { ...outline, virtual, table, columns };
}

/** Nothing for a table of another module. */
export function textOutlineOf({ module, args }: VirtualTable): TextOutline | undefined {
  if (!sameName(module, "fts5")) return undefined;
  const [names, searchable, options]: string[][] = [[], [], []];
  let key = "rowid";
  for (const argument of args) {
    const [, option, value] = OPTION.exec(argument) ?? [];
    if (option === undefined) {
      const name = leadingName(argument);
      names.push(name);
      if (!UNINDEXED.test(argument) || UNINDEXED.test(name)) searchable.push(name);
    } else if (/^content_r/i.test(option)) key = leadingName(value);
    else if (!/^c(?!ol)/i.test(option)) options.push(argument);
  }
  return { names, searchable, key, options };
}
