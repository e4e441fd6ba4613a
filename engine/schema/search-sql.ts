// The statements, all in SQLite's own syntax, that a search index consists of.
//
// Three plain triggers are not enough. REPLACE deletes rows without firing one, and another trigger may change a row
// again before ours has run. So the BEFORE triggers note the indexed values of each row that may change, and the AFTER
// triggers take the noted values out of the index and put in what the table then holds. Between statements, a note is
// left only by a row that was turned away, and it repeats what the table holds.

import type * as ast from "../syntax/ast.ts";
import { foldName, quoteName, quoteNameIfNeeded } from "../syntax/quote.ts";
import { Tokenizer } from "../syntax/tokenizer.ts";
import { walkExpr } from "../syntax/walk.ts";
import { quoteValue } from "../values/literal.ts";
import { columnAt, freeRowidName } from "./columns.ts";
import { EXPRESSION, type Index, ROWID, type Table } from "./objects.ts";
import { anchorName, KEEPER_ROLES, type KeeperRole, keeperName, notesName, type TextIndex } from "./search-indexes.ts";

/** What `CREATE INDEX … USING fts5` says. */
export interface SearchDeclaration {
  readonly name: string;
  readonly columns: readonly string[];
  readonly options: readonly string[];
}

export function declarationOf({ virtual, table, columns, options }: TextIndex): SearchDeclaration {
  return { name: virtual.name, columns: columns.map((column) => table.columns[column].name), options };
}

export function createSearchIndexSql({ name, columns, options }: SearchDeclaration, table: string): string {
  const settings = options.length === 0 ? "" : ` WITH (${options.join(", ")})`;
  const [index, on, list] = [quoteNameIfNeeded(name), quoteNameIfNeeded(table), columns.map(quoteNameIfNeeded)];
  return `CREATE INDEX ${index} ON ${on} USING fts5 (${list.join(", ")})${settings}`;
}

/** The name by which SQL reaches the rowid, if there is one. */
export function searchKey(table: Table): string | undefined {
  return table.rowidColumn === ROWID ? freeRowidName(table) : table.columns[table.rowidColumn].name;
}

export function virtualTableSql({ name, columns, options }: SearchDeclaration, table: Table): string {
  const content = [`content=${quoteValue(table.name)}`, `content_rowid=${quoteValue(searchKey(table) ?? "")}`];
  const args = [...columns.map(quoteNameIfNeeded), ...content, ...options];
  return `CREATE VIRTUAL TABLE ${quoteNameIfNeeded(name)} USING fts5(${args.join(", ")})`;
}

/** All that a search index has besides its virtual table. */
export function keeperSql({ name, columns }: SearchDeclaration, table: Table): string[] {
  const [index, notes, sizes] = [name, notesName(name), `${name}_docsize`].map(quoteName);
  const [on, key] = [table.name, searchKey(table) ?? ""].map(quoteName);
  const list = columns.map(quoteName).join(", ");
  const noted = columns.map((_, at) => `c${at}`).join(", ");
  const isIn = (other: string): string => `EXISTS (SELECT 1 FROM ${other} WHERE ${other}.id = ${on}.${key})`;
  const note = (rows: string): string =>
    `INSERT INTO ${notes} SELECT ${key}, ${list} FROM ${on} WHERE ${rows} AND ${isIn(sizes)} AND NOT ${isIn(notes)};`;
  const add = (rows: string): string =>
    `INSERT INTO ${index}(rowid, ${list}) SELECT ${key}, ${list} FROM ${on} WHERE ${key} IN (${rows}) AND NOT ${isIn(sizes)};`;
  const settle = (chosen: string, added: string): string[] => [
    `INSERT INTO ${index}(${index}, rowid, ${list}) SELECT 'delete', id, ${noted} FROM ${notes} WHERE ${chosen};`,
    add(`SELECT id FROM ${notes} WHERE ${chosen}${added}`),
    `DELETE FROM ${notes} WHERE ${chosen};`,
  ];
  const unique = table.indexes.filter((each) => each.unique);
  const rivals = [`${key} = new.${key}`, ...unique.map((each) => collides(table, each))];
  const isGone = `NOT EXISTS (SELECT 1 FROM ${on} WHERE ${on}.${key} = ${notes}.id)`;
  const withNew = ` UNION SELECT new.${key}`;
  const bodies: Record<KeeperRole, string[]> = {
    before_delete: [note(`${key} = old.${key}`)],
    before_update: [`${key} = old.${key}`, ...rivals].map(note),
    before_insert: rivals.map(note),
    after_delete: settle(isGone, ""),
    after_update: settle(`id IN (old.${key}, new.${key}) OR ${isGone}`, withNew),
    after_insert: settle("1", withNew),
  };
  const triggers = KEEPER_ROLES.map((role) => {
    const event = role.replace("_", " ").toUpperCase() + (role.endsWith("update") ? watched(table, columns) : "");
    return `CREATE TRIGGER ${quoteName(keeperName(name, role))} ${event} ON ${on} BEGIN\n  ${bodies[role].join("\n  ")}\nEND`;
  });
  const needsAnchor = table.rowidColumn === ROWID && table.indexes.length === 0;
  const anchor = `CREATE INDEX ${quoteName(anchorName(name))} ON ${on}(${quoteName(columns[0])}) WHERE 0`;
  return [`CREATE TABLE ${notes}(id INTEGER PRIMARY KEY, ${noted})`, ...(needsAnchor ? [anchor] : []), ...triggers];
}

/** The OF clause: the columns whose change can alter the index, or make REPLACE delete another row. */
function watched(table: Table, indexed: readonly string[]): string {
  const keys = new Set([...indexed, searchKey(table) ?? ""].map(foldName));
  for (const { columns, keyCount, where, unique } of table.indexes) {
    if (!unique) continue;
    for (const { column, expr } of columns.slice(0, keyCount)) {
      for (const key of expr ? keysIn(expr) : [columnAt(table, column).key]) keys.add(key);
    }
    for (const key of keysIn(where)) keys.add(key);
  }
  // No statement names a generated column, so any update may change one.
  if (table.columns.some(({ key, generated }) => generated !== undefined && keys.has(key))) return "";
  return ` OF ${[...new Set([...keys, "rowid", "_rowid_", "oid"])].map(quoteName).join(", ")}`;
}

/** The condition for the rows that the new row may collide with in a unique index. */
function collides(table: Table, { columns, keyCount, sql = "" }: Index): string {
  const { terms, where } = indexTexts(sql);
  const newValue = (position: number): string => {
    const { name, notNull, defaultValue } = columnAt(table, position);
    // REPLACE puts the default in place of a NULL that is refused, after the BEFORE triggers.
    const isBare = defaultValue?.expr.kind === "column";
    const fallback = notNull && defaultValue && !isBare ? defaultValue.text : undefined;
    return fallback === undefined ? `new.${quoteName(name)}` : `coalesce(new.${quoteName(name)}, ${fallback})`;
  };
  const tests = columns.slice(0, keyCount).map(({ column, expr, collation }, at) => {
    const collate = `COLLATE ${quoteName(collation)}`;
    if (column !== EXPRESSION) return `${quoteName(columnAt(table, column).name)} = ${newValue(column)} ${collate}`;
    const keys = keysIn(expr);
    const row = table.columns.flatMap(({ key, name }, position) =>
      keys.includes(key) ? `${newValue(position)} AS ${quoteName(name)}` : [],
    );
    return `(${terms[at]}) = (SELECT ${terms[at]} FROM (SELECT ${row.join(", ") || 1})) ${collate}`;
  });
  return [...tests, ...(where === undefined ? [] : [`(${where})`])].join(" AND ");
}

function keysIn(root: ast.Expr | undefined): string[] {
  const keys: string[] = [];
  walkExpr(root, {
    expr(expr: ast.Expr): undefined {
      if (expr.kind === "column") keys.push(foldName(expr.column.text));
    },
  });
  return keys;
}

/** The text of each term of a CREATE INDEX without its direction, and that of its WHERE. */
function indexTexts(sql: string): { terms: string[]; where: string | undefined } {
  const tokens = new Tokenizer(sql, 0);
  const terms: string[] = [];
  let [depth, start, end] = [0, 0, 0];
  let whereStart: number | undefined;
  while (tokens.scan() !== "end") {
    const { kind } = tokens;
    if (whereStart === undefined) {
      if (kind === "WHERE") whereStart = tokens.end;
      if (depth === 1 && (kind === "," || kind === ")")) terms.push(sql.slice(start, end));
      depth += kind === "(" ? 1 : kind === ")" ? -1 : 0;
      if (depth === 1 && (kind === "," || kind === "(")) start = tokens.end;
      if (depth === 1 && (kind === "ASC" || kind === "DESC")) continue;
    }
    end = tokens.end;
  }
  return {
    terms: terms.map((term) => term.trim()),
    where: (whereStart && sql.slice(whereStart, end).trim()) || undefined,
  };
}
