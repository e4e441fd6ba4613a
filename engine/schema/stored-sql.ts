import { withoutOffset } from "../errors.ts";
import type * as ast from "../syntax/ast.ts";
import { parseStatement } from "../syntax/parse.ts";

/** In characters of SQL. A tree takes some tens of bytes for each. */
const CACHE_CAPACITY = 256 * 1024;

/** Trees never change, so all files share them: many tenants have one schema, and a reload finds it parsed. */
const trees = new Map<string, ast.Statement>();
let cachedLength = 0;

/** Parses the `sql` of a row of `sqlite_schema`. Offsets in the tree count in that text. */
export function parseStored(sql: string): ast.Statement | undefined {
  const known = trees.get(sql);
  if (known !== undefined) return known;
  const statement = parseAnew(sql);
  if (statement === undefined || sql.length > CACHE_CAPACITY) return statement;
  if (cachedLength + sql.length > CACHE_CAPACITY) {
    trees.clear();
    cachedLength = 0;
  }
  trees.set(sql, statement);
  cachedLength += sql.length;
  return statement;
}

function parseAnew(sql: string): ast.Statement | undefined {
  try {
    return parseStatement(sql)?.statement;
  } catch (error) {
    throw withoutOffset(error);
  }
}
