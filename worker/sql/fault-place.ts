import { SqlError } from "../../engine/errors.ts";

/** Such as `line 2, column 8`, if the failure has a place in this text. Columns count UTF-16 units, from 1. */
export function faultPlace(error: unknown, sql: string): string | undefined {
  if (!(error instanceof SqlError) || error.offset === undefined) return undefined;
  const { offset } = error;
  let line = 1;
  let lineStart = 0;
  for (let end = sql.indexOf("\n"); end >= 0 && end < offset; end = sql.indexOf("\n", lineStart)) {
    line++;
    lineStart = end + 1;
  }
  return `line ${line}, column ${offset - lineStart + 1}`;
}
