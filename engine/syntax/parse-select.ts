import type {
  CommonTable,
  CompoundOperator,
  Expr,
  Name,
  ResultColumn,
  Select,
  SelectCore,
  SimpleSelect,
  Values,
  With,
} from "./ast.ts";
import { trimmedSlice } from "./characters.ts";
import { QUERY_NESTING_COST } from "./limits.ts";
import { parseClause, parseExpr, parseExprList, parseGrouping, parseOrderBy } from "./parse-expression.ts";
import { parseFrom } from "./parse-from.ts";
import { parseDistinct } from "./parse-operand.ts";
import { parseNamedWindow } from "./parse-window.ts";
import { type Parser, parseColumnNames, parseName } from "./parser.ts";
import { foldName } from "./quote.ts";
import type { TokenKind } from "./tokenizer.ts";
import { someExpr } from "./walk.ts";

type Tail = Pick<Select, "orderBy" | "limit" | "offset">;

/** Identifiers elsewhere, but keywords wherever an expression can start. */
const EXPRESSION_KEYWORDS: readonly TokenKind[] = [
  "CAST",
  "RAISE",
  "CURRENT_DATE",
  "CURRENT_TIME",
  "CURRENT_TIMESTAMP",
];

export const UNEQUAL_VALUES = "all VALUES must have the same number of terms";

const NO_TAIL: Tail = { orderBy: undefined, limit: undefined, offset: undefined };

export function atSelect(parser: Parser): boolean {
  return parser.at("SELECT") || parser.at("VALUES") || parser.at("WITH");
}

export function parseSelect(parser: Parser): Select {
  parser.descend(QUERY_NESTING_COST);
  const select = parseSelectAfterWith(parser, parseWith(parser));
  parser.ascend(QUERY_NESTING_COST);
  return select;
}

export function parseSelectAfterWith(parser: Parser, withClause: With | undefined): Select {
  let core = parseCore(parser);
  let tail = core.kind === "select" ? parseTail(parser) : NO_TAIL;
  const cores: [SelectCore, ...SelectCore[]] = [core];
  const operators: CompoundOperator[] = [];
  let misplaced: string | undefined;
  for (let operator = parseOperator(parser); operator !== undefined; operator = parseOperator(parser)) {
    if (tail !== NO_TAIL) {
      misplaced = `${tail.orderBy ? "ORDER BY" : "LIMIT"} clause should come after ${operator} not before`;
    }
    core = parseCore(parser);
    tail = core.kind === "select" ? parseTail(parser) : NO_TAIL;
    operators.push(operator);
    cores.push(core);
  }
  if (misplaced !== undefined) parser.refuse(misplaced);
  if (cores.length > parser.limits.compoundTerms) parser.refuse("too many terms in compound SELECT");
  const { orderBy, limit, offset } = tail;
  return { kind: "select", with: withClause, cores, operators, orderBy, limit, offset };
}

function parseOperator(parser: Parser): CompoundOperator | undefined {
  const kind = parser.kind;
  if (kind !== "UNION" && kind !== "INTERSECT" && kind !== "EXCEPT") return undefined;
  parser.advance();
  return kind === "UNION" && parser.accept("ALL") ? "UNION ALL" : kind;
}

/** ORDER BY, LIMIT and OFFSET. */
export function parseTail(parser: Parser): Tail {
  const orderBy = parseOrderBy(parser);
  const first = parseClause(parser, "LIMIT");
  if (first === undefined) return orderBy ? { orderBy, limit: undefined, offset: undefined } : NO_TAIL;
  if (parser.accept(",")) return { orderBy, limit: parseExpr(parser), offset: first };
  return { orderBy, limit: first, offset: parseClause(parser, "OFFSET") };
}

function parseCore(parser: Parser): SelectCore {
  return parser.accept("VALUES") ? parseValues(parser) : parseSimpleSelect(parser);
}

function parseValues(parser: Parser): Values {
  const first = parseRow(parser);
  const rows = [first];
  while (parser.accept(",")) {
    const row = parseRow(parser);
    if (row.length !== first.length && ![...first, ...row].some(hasName)) parser.refuse(UNEQUAL_VALUES);
    rows.push(row);
  }
  return { kind: "values", rows };
}

/** SQLite judges rows of constants as it reads them, and others only once it looks up their names. */
function hasName(value: Expr): boolean {
  return someExpr(value, ({ kind }: Expr): boolean => kind === "column" || kind === "subquery" || kind === "exists");
}

function parseRow(parser: Parser): Expr[] {
  parser.expect("(");
  const row = parseExprList(parser);
  parser.expect(")");
  return row;
}

function parseSimpleSelect(parser: Parser): SimpleSelect {
  parser.expect("SELECT");
  const distinct = parseDistinct(parser);
  const columns = parser.list(parseResultColumn);
  const from = parser.accept("FROM") ? parseFrom(parser) : undefined;
  const where = parseClause(parser, "WHERE");
  const groupBy = parseGrouping(parser, "GROUP");
  const having = parseClause(parser, "HAVING");
  const windows = parser.accept("WINDOW") ? parser.list(parseNamedWindow) : undefined;
  return { kind: "select", distinct, columns, from, where, groupBy, having, windows };
}

export function parseResultColumn(parser: Parser): ResultColumn {
  const start = parser.start;
  if (parser.accept("*")) return { kind: "star", table: undefined, start, end: parser.previousEnd };
  if (parser.atName() && parser.precedesDotStar() && !EXPRESSION_KEYWORDS.includes(parser.kind)) {
    const table = parseName(parser);
    parser.expect(".");
    parser.expect("*");
    return { kind: "star", table, start, end: parser.previousEnd };
  }
  const expr = parseExpr(parser);
  // SQLite's name for the column runs up to the next token, so it includes a comment after the expression.
  const text = trimmedSlice(parser.sql, start, parser.start);
  return { kind: "expr", expr, alias: parseAlias(parser), text };
}

export function parseAlias(parser: Parser): Name | undefined {
  return parser.accept("AS") || parser.atIdentifier() ? parseName(parser) : undefined;
}

export function parseWith(parser: Parser): With | undefined {
  if (!parser.accept("WITH")) return undefined;
  const recursive = parser.accept("RECURSIVE");
  const tables: CommonTable[] = [];
  const names = new Set<string>();
  do {
    const table = parseCommonTable(parser);
    const name = foldName(table.name.text);
    if (names.has(name)) parser.refuse(`duplicate WITH table name: ${table.name.text}`);
    names.add(name);
    tables.push(table);
  } while (parser.accept(","));
  return { recursive, tables };
}

function parseCommonTable(parser: Parser): CommonTable {
  const name = parseName(parser);
  const columns = parser.at("(") ? parseColumnNames(parser) : undefined;
  parser.expect("AS");
  let materialized: boolean | undefined;
  if (parser.at("NOT") || parser.at("MATERIALIZED")) {
    materialized = !parser.accept("NOT");
    parser.expect("MATERIALIZED");
  }
  parser.expect("(");
  const select = parseSelect(parser);
  parser.expect(")");
  return { name, columns, materialized, select };
}
