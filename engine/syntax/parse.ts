import { charge, STEPS } from "../meter.ts";
import type { Expr, Statement } from "./ast.ts";
import { DEFAULT_PARSE_LIMITS, type ParseLimits } from "./limits.ts";
import { parseExpr } from "./parse-expression.ts";
import { parseExplainable } from "./parse-statement.ts";
import { Parser } from "./parser.ts";

export { DEFAULT_PARSE_LIMITS, type ParseLimits } from "./limits.ts";

export interface ParsedStatement {
  readonly statement: Statement;
  /** The name of each parameter with its prefix, by its index less one. */
  readonly parameters: readonly (string | undefined)[];
  /** Where its first token starts. */
  readonly start: number;
  /** After its `;`, or else the end of the text. */
  readonly end: number;
  readonly tokens: number;
  /** Set on the statements of a function with SECURITY DEFINER, and never by parsing a caller's text. */
  readonly runsAsOwner?: boolean;
}

/**
 * Parses the first statement at or after `offset`, and reads nothing beyond it. Returns nothing when only blanks,
 * comments and semicolons remain.
 */
export function parseStatement(
  sql: string,
  offset: number = 0,
  limits: ParseLimits = DEFAULT_PARSE_LIMITS,
): ParsedStatement | undefined {
  const parser = new Parser(sql, offset, limits);
  while (parser.at(";")) parser.scan();
  if (parser.at("end")) return undefined;
  const start = parser.start;
  const statement = parseExplainable(parser);
  if (!parser.at(";") && !parser.at("end")) throw parser.unexpected();
  parser.throwRefusal();
  // A command that is running pays for the parts of the schema that it reads again.
  charge(parser.tokens * STEPS.parsedToken);
  // A parameter in a definition is a fault of the statement, which no missing value must hide.
  const isDefinition = ["createTable", "createIndex", "alterTable", "createFunction"].includes(statement.kind);
  return {
    statement,
    parameters: isDefinition ? [] : parser.parameters,
    start,
    end: parser.end,
    tokens: parser.tokens,
  };
}

/** Parses a text that is one expression and nothing more. */
export function parseExpression(sql: string, limits: ParseLimits = DEFAULT_PARSE_LIMITS): Expr {
  const parser = new Parser(sql, 0, limits);
  const expr = parseExpr(parser);
  parser.expect("end");
  return expr;
}
