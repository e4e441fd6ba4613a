import { doubleQuotes } from "../values/literal.ts";
import type * as ast from "./ast.ts";
import { quoteName } from "./quote.ts";

/** Replaces names in a text. They may come in any order, and more than once. */
function replaceNames(sql: string, names: readonly ast.Name[], replacement: (name: ast.Name) => string): string {
  let result = "";
  let copied = 0;
  for (const name of names.toSorted((left: ast.Name, right: ast.Name): number => left.start - right.start)) {
    if (name.start < copied) continue;
    const text = replacement(name);
    // Two quoted tokens that touched would read as one.
    const touches = /^["']/.test(text) && sql[name.end] === text[0];
    result += sql.slice(copied, name.start) + (touches ? `${text} ` : text);
    copied = name.end;
  }
  return result + sql.slice(copied);
}

/** The new name stays bare only where both it and the old one were written bare. */
export function rename(sql: string, names: readonly ast.Name[], to: Pick<ast.Name, "text" | "quote">): string {
  return replaceNames(sql, names, ({ quote }: ast.Name): string =>
    quote === "" && to.quote === "" ? to.text : quoteName(to.text),
  );
}

/** Gives each name its own new text, in quotes. */
export function renameEach(sql: string, texts: ReadonlyMap<ast.Name, string>): string {
  return replaceNames(sql, [...texts.keys()], (name: ast.Name): string => quoteName(texts.get(name) ?? name.text));
}

export function toStringLiterals(sql: string, words: readonly ast.Name[]): string {
  return replaceNames(sql, words, ({ text }: ast.Name): string => `'${doubleQuotes(text, "'")}'`);
}
