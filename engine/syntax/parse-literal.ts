import { hexDigitValue, isDigit } from "../values/ascii.ts";
import { parseNumericPrefix } from "../values/number-text.ts";
import { integer, MIN_INTEGER, type Value } from "../values/value.ts";
import type { Expr, FunctionExpr, LiteralExpr, ParameterExpr } from "./ast.ts";
import { type Parser, parseName } from "./parser.ts";

/** Any run of this many digits is exact in a double. */
const EXACT_DIGITS = 15;
const HEX_PREFIX = /^0x/i;
const MISPLACED_DECIMAL_SEPARATOR = /(?<!\d)_|_(?!\d)/;
const MISPLACED_HEX_SEPARATOR = /_(?![\da-f])/i;
const LEAST_INTEGER_DIGITS = /^0*9223372036854775808$/;

/** A literal, or one of the CURRENT_ keywords. */
export function parseTerm(parser: Parser): Expr {
  switch (parser.kind) {
    case "digits":
      return takeLiteral(parser, digitsValue(parser));
    case "string":
      return takeLiteral(parser, parser.unquoted());
    case "number":
      return parseNumber(parser);
    case "NULL":
      return takeLiteral(parser, null);
    case "blob":
      return takeLiteral(parser, blobValue(parser));
    case "CURRENT_DATE":
    case "CURRENT_TIME":
    case "CURRENT_TIMESTAMP":
      return parseClockKeyword(parser);
    default:
      throw parser.unexpected();
  }
}

function takeLiteral(parser: Parser, value: Value): LiteralExpr {
  const { start, end } = parser;
  parser.advance();
  return { kind: "literal", value, start, end };
}

function digitsValue(parser: Parser): Value {
  const { sql, start, end } = parser;
  if (end - start > EXACT_DIGITS) return parseNumericPrefix(parser.text());
  let value = 0;
  for (let at = start; at < end; at++) value = value * 10 + (sql.charCodeAt(at) - 0x30);
  return value;
}

function parseNumber(parser: Parser): LiteralExpr {
  const written = parser.text();
  const text = written.includes("_") ? written.replaceAll("_", "") : written;
  const isHex = HEX_PREFIX.test(text);
  const literal = takeLiteral(parser, isHex ? hexValue(text) : parseNumericPrefix(text));
  if (text !== written && (isHex ? MISPLACED_HEX_SEPARATOR : MISPLACED_DECIMAL_SEPARATOR).test(written)) {
    parser.refuse(`unrecognized token: "${written}"`, literal.start);
  } else if (literal.value === null) {
    parser.refuse(`hex literal too big: ${text}`, literal.start);
  }
  return literal;
}

/** NULL if it takes more than 64 bits. */
function hexValue(text: string): Value {
  return Number(text) <= 2 ** 64 && BigInt(text) < 2n ** 64n ? integer(BigInt.asIntN(64, BigInt(text))) : null;
}

function blobValue(parser: Parser): Uint8Array {
  const sql = parser.sql;
  const first = parser.start + "x'".length;
  const bytes = new Uint8Array((parser.end - 1 - first) / 2);
  for (let index = 0, at = first; index < bytes.length; index++, at += 2) {
    bytes[index] = hexDigitValue(sql.charCodeAt(at)) * 16 + hexDigitValue(sql.charCodeAt(at + 1));
  }
  return bytes;
}

function parseClockKeyword(parser: Parser): FunctionExpr {
  const name = parseName(parser);
  return {
    kind: "function",
    name,
    args: [],
    star: false,
    distinct: false,
    orderBy: undefined,
    filter: undefined,
    over: undefined,
    start: name.start,
    end: name.end,
  };
}

/** Puts a minus sign before an operand. The least integer becomes a literal, as its digits alone are a REAL. */
export function negate(parser: Parser, signed: Expr, start: number): Expr {
  const operand = signed.kind === "unary" && signed.operator === "+" ? signed.operand : signed;
  const end = parser.previousEnd;
  if (operand.kind === "literal" && typeof operand.value !== "number") {
    const text = parser.sql.slice(operand.start, operand.end).replaceAll("_", "");
    if (LEAST_INTEGER_DIGITS.test(text)) return { kind: "literal", value: MIN_INTEGER, start, end };
    if (operand.value === MIN_INTEGER && HEX_PREFIX.test(text)) parser.refuse(`hex literal too big: -${text}`, start);
  }
  return { kind: "unary", operator: "-", operand, start, end };
}

export function parseParameter(parser: Parser): ParameterExpr {
  const { start, end, parameters } = parser;
  const name = end - start > 1 ? parser.text() : undefined;
  parser.advance();
  // SQLite keeps #1, #2 and so on for the SQL that it writes itself.
  if (name?.startsWith("#") && isDigit(name.charCodeAt(1))) parser.refuse(`near "${name}": syntax error`, start);
  const index = name === undefined ? parameters.length + 1 : namedIndex(parser, name);
  const limit = parser.limits.variables;
  if (index < 1 || index > limit) {
    const isNumbered = name?.startsWith("?");
    parser.refuse(isNumbered ? `variable number must be between ?1 and ?${limit}` : "too many SQL variables", start);
  } else {
    while (parameters.length < index) parameters.push(undefined);
    parameters[index - 1] ??= name;
  }
  return { kind: "parameter", index, name, start, end };
}

function namedIndex(parser: Parser, name: string): number {
  if (name.startsWith("?")) return Number(name.slice(1));
  parser.parameterIndexes ??= new Map();
  const index = parser.parameterIndexes.get(name) ?? parser.parameters.length + 1;
  parser.parameterIndexes.set(name, index);
  return index;
}
