import type * as ast from "../syntax/ast.ts";

/** A name as it was written, quotes and all, which is how some of SQLite's messages show it. */
export function spelling({ text, quote }: ast.Name): string {
  if (quote === "") return text;
  return quote === "[" ? `[${text}]` : `${quote}${text.replaceAll(quote, quote + quote)}${quote}`;
}
