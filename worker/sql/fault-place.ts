import { SqlError } from "../../engine/errors.ts";
import { unquote } from "../../engine/syntax/quote.ts";
import { Tokenizer } from "../../engine/syntax/tokenizer.ts";

/** Such as `line 2, column 8`, if the failure is of a word in this text. Columns count UTF-16 units, from 1. */
export function faultPlace(error: unknown, sql: string): string | undefined {
  if (!(error instanceof SqlError) || error.offset === undefined) return undefined;
  const { offset, message } = error;
  const tokens = new Tokenizer(sql, offset);
  // For a fault inside a view or a trigger, the offset counts in that definition.
  const isNamed = offset < sql.length && tokens.scan() !== "end" && tokens.start === offset;
  if (!isNamed || !message.includes(unquote(tokens.text()))) return undefined;
  let line = 1;
  let lineStart = 0;
  for (let end = sql.indexOf("\n"); end >= 0 && end < offset; end = sql.indexOf("\n", lineStart)) {
    line++;
    lineStart = end + 1;
  }
  return `line ${line}, column ${offset - lineStart + 1}`;
}
