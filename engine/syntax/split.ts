import { sameName } from "./quote.ts";
import { Tokenizer, type TokenKind } from "./tokenizer.ts";

const OPENING: readonly TokenKind[] = ["EXPLAIN", "QUERY", "PLAN", "CREATE", "TEMP", "TEMPORARY", "OR", "REPLACE"];

/**
 * Moves from a statement's first token to its closing `;`, or to the end of the text. A trigger or a function has
 * semicolons in its body, and closes only at `; END ;`. Returns where the last token read ends.
 */
export function skipStatement(tokens: Tokenizer): number {
  let hasBody = false;
  let isFunction = false;
  let inOpening = true;
  let beforePrevious: TokenKind | undefined;
  let previous: TokenKind | undefined;
  let end = tokens.end;
  for (let kind = tokens.kind; kind !== "end"; kind = tokens.scan()) {
    end = tokens.end;
    if (kind === ";" && (!hasBody || (previous === "END" && beforePrevious === ";"))) break;
    if (inOpening) {
      hasBody = kind === "TRIGGER" && (previous === "CREATE" || previous === "TEMP" || previous === "TEMPORARY");
      const isAfterCreate = previous === "CREATE" || (previous === "REPLACE" && beforePrevious === "OR");
      isFunction = isAfterCreate && sameName(tokens.text(), "FUNCTION");
      inOpening = OPENING.includes(kind);
    } else if (isFunction && kind === "BEGIN") {
      // A function in another dialect may have no BEGIN, and must not swallow the statements that follow it.
      hasBody = true;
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
