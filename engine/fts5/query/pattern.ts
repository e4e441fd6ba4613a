import type { ColumnSet } from "../index/positions.ts";
import type { SearchTable } from "../table.ts";
import { tokenize } from "./parse.ts";
import { allOf, phraseQuery, type Query } from "./tree.ts";

const LIKE_WILDCARDS = /[%_]/;
/** A set's first character may be its closing bracket, and a set that is never closed takes the rest. */
const GLOB_WILDCARDS = /[*?]|\[\^?[\s\S]?[^\]]*\]?/;

/**
 * For a table of trigrams: a query that matches at least the rows whose column fits the pattern. It is undefined if the
 * pattern has no three plain characters in a row.
 */
export function patternQuery(
  pattern: string,
  isGlob: boolean,
  column: ColumnSet,
  table: SearchTable,
): Query | undefined {
  const columns = table.detail === "none" ? undefined : column;
  const queries: Query[] = [];
  for (const plain of pattern.split("\0")[0].split(isGlob ? GLOB_WILDCARDS : LIKE_WILDCARDS)) {
    const terms = tokenize(plain, table);
    const size = table.detail === "full" ? terms.length : 1;
    for (let start = 0; start < terms.length; start += size) {
      queries.push(phraseQuery({ phrase: { terms: terms.slice(start, start + size), initial: false }, columns }));
    }
  }
  return queries.length === 0 ? undefined : allOf(queries);
}
