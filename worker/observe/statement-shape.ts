import { Tokenizer, type TokenKind } from "../../engine/sql-text.ts";

const MAX_LENGTH = 300;
const VALUES: ReadonlySet<TokenKind> = new Set(["string", "blob", "digits", "number", "illegal"]);

/** The start of a statement, with `?` for each literal and without its comments. */
export function shapeOf(sql: string): string {
  const tokens = new Tokenizer(sql, 0);
  const parts: string[] = [];
  for (let length = 0, end = 0; length <= MAX_LENGTH && tokens.scan() !== "end"; end = tokens.end) {
    const text = VALUES.has(tokens.kind) ? "?" : tokens.text().slice(0, MAX_LENGTH + 1);
    const gap = parts.length > 0 && tokens.start > end ? " " : "";
    parts.push(gap, text);
    length += gap.length + text.length;
  }
  const shape = parts.join("");
  return shape.length > MAX_LENGTH ? `${shape.slice(0, MAX_LENGTH).toWellFormed()}…` : shape;
}
