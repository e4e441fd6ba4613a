// What sync needs to know of SQL's text. A phone runs this without the engine, so it splits text into tokens and no more.

export interface Token {
  readonly text: string;
  readonly start: number;
  /** A bare word in capitals, or punctuation as it is. It is empty for anything in quotes. */
  readonly word: string;
}

const SPACE = String.raw`[ \t\n\f\r\ufeff]+|--[^\n]*|/\*[^]*?(?:\*/|$)`;
const QUOTED = String.raw`[xX]?'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*"|\x60[^\x60]*(?:\x60\x60[^\x60]*)*\x60|\[[^\]]*\]`;
const TOKEN = new RegExp(String.raw`(${SPACE})|(${QUOTED})|\?\d*|[:@]?[\w$\x80-\uffff]+|[^]`, "g");

/** Leaves out spaces and comments. */
export function tokensOf(sql: string): Token[] {
  const tokens: Token[] = [];
  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(sql); match !== null; match = TOKEN.exec(sql)) {
    const text = match[0];
    if (!match[1]) tokens.push({ text, start: match.index, word: match[2] ? "" : text.toUpperCase() });
  }
  return tokens;
}

export function endOf({ start, text }: Token): number {
  return start + text.length;
}

/** The text of a name or a string, without its quotes. */
export function unquoted({ text }: Token): string {
  const quote = text[0];
  if (quote === "[") return text.slice(1, -1);
  const isQuoted = quote === '"' || quote === "'" || quote === "`";
  const inner = isQuoted ? text.slice(1, -1) : text;
  return isQuoted ? inner.split(quote + quote).join(quote) : inner;
}

/** The form in which names are compared. SQL ignores the case of ASCII letters only. */
export function folded(name: string): string {
  return name.replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase());
}

/** The folded name that a token spells, if it is taken as one. */
export function nameOf(token: Token | undefined): string {
  return token === undefined ? "" : folded(unquoted(token));
}

export function quoted(name: string): string {
  return `"${name.split('"').join('""')}"`;
}

export function isParameter({ word }: Token): boolean {
  return /^[?:@$]/.test(word);
}

/**
 * Whether an upsert's ON CONFLICT clauses may travel with a pushed row. They may use nothing but the two rows and bound
 * values, since a token that may sync need not be allowed to run queries.
 */
export function isPortableClause(tokens: readonly Token[]): boolean {
  const reachesOut = ({ word }: Token, at: number): boolean =>
    word === "IN" ? tokens[at + 1]?.word !== "(" : ["SELECT", "VALUES", "RETURNING", ";"].includes(word);
  return tokens[0]?.word === "ON" && tokens[1]?.word === "CONFLICT" && !tokens.some(reachesOut);
}
