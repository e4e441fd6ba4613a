import type { BinaryOperator, Expr, InSource, LikeOperator, OrderTerm } from "./ast.ts";
import { QUERY_NESTING_COST } from "./limits.ts";
import { negate } from "./parse-literal.ts";
import { parseOperand } from "./parse-operand.ts";
import { atSelect, parseSelect } from "./parse-select.ts";
import { type Parser, parseIdentifier, parseQualifiedName } from "./parser.ts";
import type { TokenKind } from "./tokenizer.ts";

// How tightly operators bind, loosest first. All binary operators group to the left.
const NO_OPERATOR = 0;
const OR = 1;
const AND = 2;
const NOT = 3;
const EQUALITY = 4;
const ORDERING = 5;
const BITWISE = 6;
const SUM = 7;
const PRODUCT = 8;
const CONCATENATION = 9;
const COLLATE = 10;
const SIGN = 11;

function precedenceAfterOperand(kind: TokenKind): number {
  switch (kind) {
    case ",":
    case ")":
      return NO_OPERATOR;
    case "=":
    case "!=":
    case "IS":
    case "IN":
    case "NOT":
    case "BETWEEN":
    case "LIKE":
    case "GLOB":
    case "REGEXP":
    case "MATCH":
    case "ISNULL":
    case "NOTNULL":
      return EQUALITY;
    case "AND":
      return AND;
    case "OR":
      return OR;
    case "<":
    case "<=":
    case ">":
    case ">=":
      return ORDERING;
    case "+":
    case "-":
      return SUM;
    case "*":
    case "/":
    case "%":
      return PRODUCT;
    case "||":
    case "->":
    case "->>":
      return CONCATENATION;
    case "&":
    case "|":
    case "<<":
    case ">>":
      return BITWISE;
    case "COLLATE":
      return COLLATE;
    default:
      return NO_OPERATOR;
  }
}

/** Reads an expression whose operators all bind tighter than `floor`. */
export function parseExpr(parser: Parser, floor: number = NO_OPERATOR): Expr {
  const start = parser.start;
  const siblingHeight = parser.height;
  parser.height = 0;
  parser.descend(1);
  let expr = parsePrefixed(parser);
  // A node that starts later than we did is in parentheses, and has been counted.
  if (expr.start === start) countLevel(parser);
  for (;;) {
    const precedence = precedenceAfterOperand(parser.kind);
    if (precedence <= floor) break;
    expr = precedence === EQUALITY ? parseTest(parser, expr, start) : parseInfix(parser, expr, start, precedence);
    countLevel(parser);
  }
  parser.ascend(1);
  if (siblingHeight > parser.height) parser.height = siblingHeight;
  return expr;
}

function countLevel(parser: Parser): void {
  const limit = parser.limits.expressionDepth;
  if (++parser.height > limit) parser.refuse(`Expression tree is too large (maximum depth ${limit})`);
}

function parsePrefixed(parser: Parser): Expr {
  const { kind, start } = parser;
  if (kind !== "-" && kind !== "NOT" && kind !== "+" && kind !== "~") return parseOperand(parser);
  parser.advance();
  const operand = parseExpr(parser, kind === "NOT" ? NOT : SIGN);
  if (kind === "-") return negate(parser, operand, start);
  return { kind: "unary", operator: kind, operand, start, end: parser.previousEnd };
}

function parseInfix(parser: Parser, left: Expr, start: number, precedence: number): Expr {
  const operator = parser.kind as BinaryOperator;
  parser.advance();
  if (precedence === COLLATE) {
    const collation = parseIdentifier(parser);
    return { kind: "collate", operand: left, collation, start, end: collation.end };
  }
  const right = parseExpr(parser, precedence);
  return { kind: "binary", operator, left, right, start, end: parser.previousEnd };
}

/** The operators that bind as `=` does. */
function parseTest(parser: Parser, left: Expr, start: number): Expr {
  if (parser.at("=") || parser.at("!=")) return parseInfix(parser, left, start, EQUALITY);
  if (parser.accept("IS")) return parseIs(parser, left, start);
  if (parser.at("ISNULL")) return parseNullTest(parser, "IS", left, start);
  if (parser.at("NOTNULL")) return parseNullTest(parser, "IS NOT", left, start);
  const not = parser.accept("NOT");
  const kind = parser.kind;
  switch (kind) {
    case "NULL":
      return parseNullTest(parser, "IS NOT", left, start);
    case "IN": {
      parser.advance();
      const source = parseInSource(parser, left);
      return { kind: "in", not, operand: left, source, start, end: parser.previousEnd };
    }
    case "BETWEEN":
      return parseBetween(parser, not, left, start);
    case "LIKE":
    case "GLOB":
    case "REGEXP":
    case "MATCH":
      return parseLike(parser, kind, not, left, start);
    default:
      throw parser.unexpected();
  }
}

function parseIs(parser: Parser, left: Expr, start: number): Expr {
  const not = parser.accept("NOT");
  const distinct = parser.accept("DISTINCT");
  if (distinct) parser.expect("FROM");
  const right = parseExpr(parser, EQUALITY);
  return { kind: "binary", operator: not === distinct ? "IS" : "IS NOT", left, right, start, end: parser.previousEnd };
}

function parseNullTest(parser: Parser, operator: "IS" | "IS NOT", left: Expr, start: number): Expr {
  const right: Expr = { kind: "literal", value: null, start: parser.start, end: parser.end };
  parser.advance();
  return { kind: "binary", operator, left, right, start, end: right.end };
}

function parseBetween(parser: Parser, not: boolean, operand: Expr, start: number): Expr {
  parser.advance();
  const low = parseExpr(parser, AND);
  if (parser.accept("OR")) {
    // An OR takes every AND after it, so the error is wherever its operand ends.
    parseExpr(parser);
    throw parser.unexpected();
  }
  parser.expect("AND");
  const high = parseExpr(parser, EQUALITY);
  return { kind: "between", not, operand, low, high, start, end: parser.previousEnd };
}

function parseLike(parser: Parser, operator: LikeOperator, not: boolean, operand: Expr, start: number): Expr {
  const written = parser.text();
  parser.advance();
  const pattern = parseExpr(parser, EQUALITY);
  const escapeWith = parser.accept("ESCAPE") ? parseExpr(parser, EQUALITY) : undefined;
  return { kind: "like", operator, written, not, operand, pattern, escape: escapeWith, start, end: parser.previousEnd };
}

function parseInSource(parser: Parser, operand: Expr): InSource {
  if (!parser.accept("(")) {
    const { schema, name } = parseQualifiedName(parser);
    return { kind: "table", schema, name, args: parser.accept("(") ? parseArguments(parser) : undefined };
  }
  if (atSelect(parser)) {
    const select = parseSelect(parser);
    parser.expect(")");
    return { kind: "select", select };
  }
  const items = parseArguments(parser);
  const first = items[0];
  if (items.length === 1 && first?.kind === "subquery") return { kind: "select", select: first.select };
  if (operand.kind === "row") checkRowWidths(parser, items, operand.items.length);
  return { kind: "list", items };
}

function checkRowWidths(parser: Parser, items: readonly Expr[], expected: number): void {
  for (const item of items) {
    const width = item.kind === "row" ? item.items.length : 1;
    if (width !== expected) {
      parser.refuse(`IN(...) element has ${width} term${width > 1 ? "s" : ""} - expected ${expected}`);
      return;
    }
  }
}

export function parseExprList(parser: Parser): Expr[] {
  parser.descend(1);
  const items = [parseExpr(parser)];
  while (parser.accept(",")) items.push(parseExpr(parser));
  parser.ascend(1);
  return items;
}

/** Any number of expressions and the `)` after them. */
export function parseArguments(parser: Parser): Expr[] {
  const items = parser.at(")") ? [] : parseExprList(parser);
  parser.expect(")");
  return items;
}

/** A keyword and its expression, if the keyword is next. */
export function parseClause(parser: Parser, keyword: TokenKind): Expr | undefined {
  return parser.accept(keyword) ? parseExpr(parser) : undefined;
}

/** `GROUP BY` or `PARTITION BY` and its expressions, if the keyword is next. */
export function parseGrouping(parser: Parser, keyword: "GROUP" | "PARTITION"): Expr[] | undefined {
  if (!parser.accept(keyword)) return undefined;
  parser.expect("BY");
  return parseExprList(parser);
}

export function parseOrderBy(parser: Parser): OrderTerm[] | undefined {
  if (!parser.accept("ORDER")) return undefined;
  parser.expect("BY");
  parser.descend(QUERY_NESTING_COST);
  const terms = parser.list(parseOrderTerm);
  parser.ascend(QUERY_NESTING_COST);
  return terms;
}

export function parseOrderTerm(parser: Parser): OrderTerm {
  const expr = parseExpr(parser);
  const direction = parseDirection(parser);
  const nulls = parser.accept("NULLS") ? parser.expectChoice({ FIRST: "first", LAST: "last" } as const) : undefined;
  return { expr, direction, nulls };
}

export function parseDirection(parser: Parser): OrderTerm["direction"] {
  if (parser.accept("DESC")) return "desc";
  return parser.accept("ASC") ? "asc" : undefined;
}

/** An index has no choice of where its NULLs go. */
export function refuseNullsOrder(parser: Parser, terms: readonly OrderTerm[]): void {
  const nulls = terms.find((term: OrderTerm): boolean => term.nulls !== undefined)?.nulls;
  if (nulls !== undefined) parser.refuse(`unsupported use of NULLS ${nulls.toUpperCase()}`);
}
