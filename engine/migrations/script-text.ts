import { endsLinesWithReturn } from "../syntax/line-ends.ts";
import { foldName, unquote } from "../syntax/quote.ts";
import { Tokenizer, type TokenKind } from "../syntax/tokenizer.ts";

const BREAKPOINT = "--> statement-breakpoint";
const BEFORE_NAME: readonly TokenKind[] = ["IF", "NOT", "EXISTS"];

/**
 * drizzle-kit's breakpoint ends a statement even where no `;` does, and a line may end in a bare carriage return. Every
 * other character keeps its place.
 */
export function plainScript(given: string): string {
  const script = endsLinesWithReturn(given) ? given.replaceAll("\r", "\n") : given;
  let sql = "";
  let tokens = new Tokenizer(script, 0);
  let [previous, previousEnd]: [TokenKind, number] = [";", 0];
  tokens.scan();
  for (let at = script.indexOf(BREAKPOINT); at >= 0; at = script.indexOf(BREAKPOINT, at + 1)) {
    for (; tokens.kind !== "end" && tokens.start < at; tokens.scan())
      [previous, previousEnd] = [tokens.kind, tokens.end];
    if (previousEnd > at || isInComment(script.slice(previousEnd, at))) continue;
    sql += script.slice(sql.length, at) + (previous === ";" ? "" : ";").padEnd(BREAKPOINT.length);
    // SQL may follow on the same line, which has so far passed for a comment.
    [previous, previousEnd] = [";", sql.length];
    tokens = new Tokenizer(script, sql.length);
    tokens.scan();
  }
  return sql + script.slice(sql.length);
}

/** Whether blanks and comments end inside a comment. */
function isInComment(gap: string): boolean {
  return gap.replace(/--[^\n]*\n|\/\*.*?(?:\*\/|($))/gs, (comment, open) => (open === "" ? comment : "")).trim() !== "";
}

export function lineAt(sql: string, offset: number): number {
  const tokens = new Tokenizer(sql, offset);
  while (tokens.scan() === ";");
  return sql.slice(0, tokens.start).split("\n").length;
}

/** Where the script last creates or drops each trigger and index, and drops each table, by folded kind and name. */
export function lastMentions(sql: string): Map<string, number> {
  const mentions = new Map<string, number>();
  const tokens = new Tokenizer(sql, 0);
  for (let previous = tokens.kind; tokens.scan() !== "end"; previous = tokens.kind) {
    const { kind, start } = tokens;
    if (kind !== "TRIGGER" && kind !== "INDEX" && (kind !== "TABLE" || previous !== "DROP")) continue;
    while (BEFORE_NAME.includes(tokens.scan()));
    let name = sql.slice(tokens.start, tokens.end);
    if (tokens.scan() === "." && tokens.scan() !== "end") name = sql.slice(tokens.start, tokens.end);
    mentions.set(foldName(`${kind} ${unquote(name)}`), start);
  }
  return mentions;
}
