import type { CaseBranch, Expr, Name } from "./ast.ts";
import { QUERY_NESTING_COST } from "./limits.ts";
import { parseClause, parseExpr, parseExprList, parseOrderBy } from "./parse-expression.ts";
import { parseParameter, parseTerm } from "./parse-literal.ts";
import { atSelect, parseSelect } from "./parse-select.ts";
import { parseOver } from "./parse-window.ts";
import { type Parser, parseName } from "./parser.ts";
import { unquote } from "./quote.ts";

const RAISE_ACTIONS = { IGNORE: "ignore", ROLLBACK: "rollback", ABORT: "abort", FAIL: "fail" } as const;

/** An expression with no operator outside its own brackets. */
export function parseOperand(parser: Parser): Expr {
  switch (parser.kind) {
    case "word":
    case "quoted":
      return parseNamed(parser);
    case "digits":
    case "CURRENT_DATE":
    case "CURRENT_TIME":
    case "CURRENT_TIMESTAMP":
      return parseTerm(parser);
    case "string":
      return parseString(parser);
    case "parameter":
      return parseParameter(parser);
    case "(":
      return parseParenthesized(parser);
    case "CASE":
      return parseCase(parser);
    case "CAST":
      return parseCast(parser);
    case "EXISTS":
      return parseExists(parser);
    case "RAISE":
      return parseRaise(parser);
    default:
      return parser.atName() ? parseNamed(parser) : parseTerm(parser);
  }
}

/** Before a dot, a string names a table or a schema. */
function parseString(parser: Parser): Expr {
  const { start, end } = parser;
  const text = parser.unquoted();
  parser.advance();
  if (parser.at(".")) return parseColumn(parser, { text, quote: "'", start, end });
  return { kind: "literal", value: text, start, end };
}

function parseNamed(parser: Parser): Expr {
  const name = parseName(parser);
  return parser.accept("(") ? parseCall(parser, name) : parseColumn(parser, name);
}

function parseColumn(parser: Parser, first: Name): Expr {
  let schema: Name | undefined;
  let table: Name | undefined;
  let column = first;
  while (schema === undefined && parser.accept(".")) {
    schema = table;
    table = column;
    column = parseName(parser);
  }
  return { kind: "column", schema, table, column, start: first.start, end: column.end };
}

function parseCall(parser: Parser, name: Name): Expr {
  const star = parser.accept("*");
  const distinct = !star && parseDistinct(parser);
  const args = star || parser.at(")") || parser.at("ORDER") ? [] : parseExprList(parser);
  const writtenOrder = star ? undefined : parseOrderBy(parser);
  const orderBy = args.length > 0 ? writtenOrder : undefined;
  parser.expect(")");
  const filter = parser.accept("FILTER") ? parseFilter(parser) : undefined;
  const over = parser.accept("OVER") ? parseOver(parser) : undefined;
  const start = name.start;
  if (args.length > parser.limits.functionArguments) {
    parser.refuse(`too many arguments on function ${parser.sql.slice(start, name.end)}`, start);
  }
  if (over !== undefined && distinct) parser.refuse("DISTINCT is not supported for window functions");
  if (over !== undefined && orderBy !== undefined) {
    parser.refuse(`ORDER BY may not be used with non-aggregate ${name.text}()`, start);
  }
  return { kind: "function", name, args, star, distinct, orderBy, filter, over, start, end: parser.previousEnd };
}

export function parseDistinct(parser: Parser): boolean {
  return !parser.accept("ALL") && parser.accept("DISTINCT");
}

function parseFilter(parser: Parser): Expr {
  parser.expect("(");
  parser.expect("WHERE");
  parser.descend(QUERY_NESTING_COST);
  const condition = parseExpr(parser);
  parser.ascend(QUERY_NESTING_COST);
  parser.expect(")");
  return condition;
}

function parseParenthesized(parser: Parser): Expr {
  const start = parser.start;
  parser.advance();
  if (atSelect(parser)) {
    const select = parseSelect(parser);
    parser.expect(")");
    return { kind: "subquery", select, start, end: parser.previousEnd };
  }
  const first = parseExpr(parser);
  if (parser.accept(")")) return first;
  parser.expect(",");
  const items = [first].concat(parseExprList(parser));
  parser.expect(")");
  return { kind: "row", items, start, end: parser.previousEnd };
}

function parseCase(parser: Parser): Expr {
  const start = parser.start;
  parser.advance();
  const operand = parser.at("WHEN") ? undefined : parseExpr(parser);
  const branches: CaseBranch[] = [];
  do {
    parser.expect("WHEN");
    const when = parseExpr(parser);
    parser.expect("THEN");
    branches.push({ when, result: parseExpr(parser) });
  } while (parser.at("WHEN"));
  const otherwise = parseClause(parser, "ELSE");
  parser.expect("END");
  return { kind: "case", operand, branches, otherwise, start, end: parser.previousEnd };
}

function parseCast(parser: Parser): Expr {
  const start = parser.start;
  parser.advance();
  parser.expect("(");
  const operand = parseExpr(parser);
  parser.expect("AS");
  const type = unquote(parseTypeName(parser));
  parser.expect(")");
  return { kind: "cast", operand, type, start, end: parser.previousEnd };
}

/** Any words, then perhaps one or two sizes in parentheses. Returns them as written. */
export function parseTypeName(parser: Parser): string {
  if (!parser.atIdentifier()) return "";
  const start = parser.start;
  while (parser.atIdentifier()) parser.advance();
  if (parser.accept("(")) {
    parseSignedNumber(parser);
    if (parser.accept(",")) parseSignedNumber(parser);
    parser.expect(")");
  }
  return parser.sql.slice(start, parser.previousEnd);
}

/** Returns the number as written, without a plus sign. Only an expression may have `_` in a number. */
export function parseSignedNumber(parser: Parser): string {
  const sign = !parser.accept("+") && parser.accept("-") ? "-" : "";
  const text = parser.text();
  if (!(parser.at("digits") || parser.at("number")) || text.includes("_")) throw parser.unexpected();
  parser.advance();
  return sign + text;
}

function parseExists(parser: Parser): Expr {
  const start = parser.start;
  parser.advance();
  parser.expect("(");
  const select = parseSelect(parser);
  parser.expect(")");
  return { kind: "exists", select, start, end: parser.previousEnd };
}

function parseRaise(parser: Parser): Expr {
  const start = parser.start;
  parser.advance();
  parser.expect("(");
  const action = parser.expectChoice(RAISE_ACTIONS);
  if (action !== "ignore") parser.expect(",");
  const message = action === "ignore" ? undefined : parseExpr(parser);
  parser.expect(")");
  const { inFunction } = parser;
  if (inFunction && action === "ignore")
    parser.refuse("RAISE(IGNORE) may only be used within a trigger-program", start);
  return { kind: "raise", action, message, ...(inFunction && { inFunction }), start, end: parser.previousEnd };
}
