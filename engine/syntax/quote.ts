import { TextBuilder } from "../values/text-builder.ts";
import { KEYWORDS } from "./keywords.ts";

const PLAIN_NAME = /^[A-Za-z_][A-Za-z0-9_]*$/;
const ASCII_CAPITALS = /[A-Z]+/g;
const CASE_BIT = 0x20;

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Leaves a name bare where SQLite does when it writes a schema: an ASCII word that is no keyword. */
export function quoteNameIfNeeded(name: string): string {
  return PLAIN_NAME.test(name) && !KEYWORDS.has(name.toUpperCase()) ? name : quoteName(name);
}

/** The form in which names are compared. SQL ignores the case of ASCII letters only. */
export function foldName(name: string): string {
  let hasCapital = false;
  for (let index = 0; index < name.length; index++) {
    const code = name.charCodeAt(index);
    if (code > 0x7f) return name.replace(ASCII_CAPITALS, (capitals: string): string => capitals.toLowerCase());
    if (isCapital(code)) hasCapital = true;
  }
  return hasCapital ? name.toLowerCase() : name;
}

export function sameName(left: string, right: string): boolean {
  if (left === right) return true;
  if (left.length !== right.length) return false;
  for (let index = 0; index < left.length; index++) {
    const a = left.charCodeAt(index);
    const b = right.charCodeAt(index);
    if (a !== b && !((a ^ b) === CASE_BIT && isCapital(a & b))) return false;
  }
  return true;
}

function isCapital(code: number): boolean {
  return code >= 0x41 && code <= 0x5a;
}

/** Reads a quoted name or string, dropping whatever follows its closing quote. Other text is returned as it is. */
export function unquote(text: string): string {
  const open = text.charAt(0);
  if (open !== '"' && open !== "'" && open !== "`" && open !== "[") return text;
  const close = open === "[" ? "]" : open;
  let end = text.indexOf(close, 1);
  while (end >= 0 && text.charAt(end + 1) === close) end = text.indexOf(close, end + 2);
  return text.slice(1, end < 0 ? text.length : end).replaceAll(close + close, close);
}

/** Makes one quote of each pair. `replaceAll` would hold some tens of bytes for each pair in a long text. */
export function undoubleQuotes(inner: string, quote: string): string {
  const text = new TextBuilder();
  let start = 0;
  for (let at = inner.indexOf(quote); at >= 0; at = inner.indexOf(quote, start)) {
    text.append(inner.slice(start, at + 1));
    start = at + 2;
  }
  return text.toString() + inner.slice(start);
}
