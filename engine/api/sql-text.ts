// The package's functions on SQL text, with their arguments checked.

import { requireType } from "../errors.ts";
import * as quote from "../syntax/quote.ts";
import * as split from "../syntax/split.ts";

/** Whether the text ends with a whole statement and its `;`. */
export function complete(sql: string): boolean {
  requireType(sql, "string", "SQL");
  return split.complete(sql);
}

/** The statements of a script, each with its `;` if it has one. It does not check the grammar. */
export function splitStatements(sql: string): string[] {
  requireType(sql, "string", "SQL");
  return split.splitStatements(sql);
}

/** The name in double quotes. */
export function quoteName(name: string): string {
  requireType(name, "string", "a name");
  return quote.quoteName(name);
}
