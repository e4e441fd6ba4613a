// What the definitions of two tables suggest about their being the same table. An uploaded file brings no other proof.

import type { Relation, Schema, Table, View } from "../schema/objects.ts";
import type { StoredFunction } from "../schema/stored-functions.ts";
import { foldName } from "../syntax/quote.ts";
import { Tokenizer } from "../syntax/tokenizer.ts";

/** Whether `other` has every column of `table`. */
export function hasColumnsOf(other: Table, table: Table): boolean {
  return sharedColumns(table, other) === table.columns.length;
}

export function haveSameColumns(left: Table, right: Table): boolean {
  return left.columns.length === right.columns.length && hasColumnsOf(left, right);
}

/** Whether one table could be the other after a few changes: most columns agree, or it lies where the other did. */
export function resembles(left: Table, right: Table): boolean {
  const [fewer, more] = [left.columns.length, right.columns.length].sort((a, b) => a - b);
  const shared = sharedColumns(left, right);
  return shared === fewer || shared * 2 > more || (left.root === right.root && fewer === more);
}

function sharedColumns(left: Table, right: Table): number {
  const keys = new Set(right.columns.map(({ key }) => key));
  return left.columns.filter(({ key }) => keys.has(key)).length;
}

/**
 * By folded name, all that a view or a function may read, through other views too. A word that is a table's name counts,
 * so a view is among what it reaches.
 */
export function reachOf(reader: View | StoredFunction, schema: Schema): Map<string, Relation> {
  const reach = new Map<string, Relation>(reader.kind === "view" ? [[foldName(reader.name), reader]] : []);
  const read = (sql: string): void => {
    for (const key of wordsOf(sql)) {
      const relation = schema.relations.get(key);
      if (relation !== undefined) reach.set(key, relation);
    }
  };
  if (reader.kind === "function") read(reader.sql);
  for (const { kind, sql } of reach.values()) if (kind === "view") read(sql);
  return reach;
}

/** Every token of some SQL, folded as if it were a name. */
export function wordsOf(sql: string): string[] {
  const words: string[] = [];
  for (const tokens = new Tokenizer(sql, 0); tokens.scan() !== "end"; ) words.push(foldName(unquoted(tokens.text())));
  return words;
}

function unquoted(token: string): string {
  const [quote] = token;
  if (quote === "[") return token.slice(1, -1);
  return "\"'`".includes(quote) ? token.slice(1, -1).replaceAll(quote + quote, quote) : token;
}
