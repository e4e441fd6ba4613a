// What can be told of a script from its text alone, with no schema.
import { neverWrites } from "../../engine/host.ts";
import { parseStatement, Tokenizer } from "../../engine/sql-text.ts";

/** Whether only blanks, comments and semicolons follow `offset`. */
export function endsAt(sql: string, offset: number): boolean {
  if (offset >= sql.length) return true;
  const tokens = new Tokenizer(sql, offset);
  while (tokens.scan() === ";");
  return tokens.kind === "end";
}

export function onlyReads(sql: string): boolean {
  try {
    for (let next = parseStatement(sql); next; next = parseStatement(sql, next.end)) {
      if (!neverWrites(next.statement)) return false;
    }
    return true;
  } catch {
    // Running it reports the fault properly.
    return false;
  }
}

/** A quick guess that misses some writes, and never takes a read for one. */
export function startsWithWrite(sql: string): boolean {
  return /^\s*(?:insert|update|delete|replace)\b/i.test(sql);
}
