import { Tokenizer, type TokenKind } from "./tokenizer.ts";

const BEFORE_TRIGGER: readonly TokenKind[] = ["EXPLAIN", "QUERY", "PLAN", "CREATE", "TEMP", "TEMPORARY"];

/**
 * Moves from a statement's first token to its closing `;`, or to the end of the text. A trigger has semicolons in
 * its body, and closes only at `; END ;`. Returns where the last token read ends.
 */
export function skipStatement(tokens: Tokenizer): number {
  let isTrigger = false;
  let inOpening = true;
  let beforePrevious: TokenKind | undefined;
  let previous: TokenKind | undefined;
  let end = tokens.end;
  for (let kind = tokens.kind; kind !== "end"; kind = tokens.scan()) {
    end = tokens.end;
    if (kind === ";" && (!isTrigger || (previous === "END" && beforePrevious === ";"))) break;
    if (inOpening) {
      isTrigger = kind === "TRIGGER" && (previous === "CREATE" || previous === "TEMP" || previous === "TEMPORARY");
      inOpening = BEFORE_TRIGGER.includes(kind);
    }
    beforePrevious = previous;
    previous = kind;
  }
  return end;
}

/** Whether the text ends with a whole statement and its `;`. It does not check the grammar. */
export function complete(sql: string): boolean {
  const tokens = new Tokenizer(sql, 0);
  let closed = false;
  while (tokens.scan() !== "end") {
    skipStatement(tokens);
    closed = tokens.kind === ";";
  }
  return closed && !tokens.endedInComment;
}

/**
 * The statements of a script, each from its first token to its `;`, which the last may lack. Empty statements are
 * left out. It does not check the grammar.
 */
export function splitStatements(sql: string): string[] {
  const tokens = new Tokenizer(sql, 0);
  const statements: string[] = [];
  while (tokens.scan() !== "end") {
    if (tokens.kind !== ";") statements.push(sql.slice(tokens.start, skipStatement(tokens)));
  }
  return statements;
}
