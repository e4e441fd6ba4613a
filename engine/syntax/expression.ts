import type { Value } from "../values/value.ts";
import type { Select } from "./query.ts";

/** A stretch of the parsed SQL, in UTF-16 units. `end` is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export type Quote = "" | '"' | "'" | "`" | "[";

/** An identifier. `text` is unquoted and keeps its case; the span covers the quotes. */
export interface Name extends Span {
  readonly text: string;
  readonly quote: Quote;
}

/** Parentheses make no node, and a node's span leaves out those around it. */
export type Expr =
  | LiteralExpr
  | ParameterExpr
  | ColumnExpr
  | UnaryExpr
  | BinaryExpr
  | LikeExpr
  | BetweenExpr
  | InExpr
  | ExistsExpr
  | SubqueryExpr
  | CaseExpr
  | CastExpr
  | CollateExpr
  | FunctionExpr
  | RowExpr
  | RaiseExpr;

/** A sign is a `unary` node, except that `-9223372036854775808` is one literal: the least integer. */
export interface LiteralExpr extends Span {
  readonly kind: "literal";
  readonly value: Value;
}

export interface ParameterExpr extends Span {
  readonly kind: "parameter";
  /** From 1. */
  readonly index: number;
  /** With its prefix, as in `:id` or `?3`. A bare `?` has none. */
  readonly name: string | undefined;
}

/** TRUE, FALSE and double-quoted words are columns here: only name resolution can tell what they are. */
export interface ColumnExpr extends Span {
  readonly kind: "column";
  readonly schema: Name | undefined;
  readonly table: Name | undefined;
  readonly column: Name;
}

export type UnaryOperator = "-" | "+" | "~" | "NOT";

export interface UnaryExpr extends Span {
  readonly kind: "unary";
  readonly operator: UnaryOperator;
  readonly operand: Expr;
}

/** `==` is `=` and `<>` is `!=`. ISNULL, NOTNULL, NOT NULL and IS [NOT] DISTINCT FROM become IS or IS NOT. */
export type ComparisonOperator = "=" | "!=" | "<" | "<=" | ">" | ">=" | "IS" | "IS NOT";
export type ArithmeticOperator = "+" | "-" | "*" | "/" | "%" | "&" | "|" | "<<" | ">>";
export type BinaryOperator = "AND" | "OR" | ComparisonOperator | ArithmeticOperator | "||" | "->" | "->>";

export interface BinaryExpr extends Span {
  readonly kind: "binary";
  readonly operator: BinaryOperator;
  readonly left: Expr;
  readonly right: Expr;
}

export type LikeOperator = "LIKE" | "GLOB" | "REGEXP" | "MATCH";

export interface LikeExpr extends Span {
  readonly kind: "like";
  readonly operator: LikeOperator;
  /** The operator in the case that it was written in, which is how errors name its function. */
  readonly written: string;
  readonly not: boolean;
  readonly operand: Expr;
  readonly pattern: Expr;
  readonly escape: Expr | undefined;
}

export interface BetweenExpr extends Span {
  readonly kind: "between";
  readonly not: boolean;
  readonly operand: Expr;
  readonly low: Expr;
  readonly high: Expr;
}

/** `IN ((SELECT …))` is a `select`, as in SQLite. A `table` with `args` is a table-valued function. */
export type InSource =
  | { readonly kind: "list"; readonly items: readonly Expr[] }
  | { readonly kind: "select"; readonly select: Select }
  | {
      readonly kind: "table";
      readonly schema: Name | undefined;
      readonly name: Name;
      readonly args: readonly Expr[] | undefined;
    };

export interface InExpr extends Span {
  readonly kind: "in";
  readonly not: boolean;
  readonly operand: Expr;
  readonly source: InSource;
}

/** NOT EXISTS is a `unary` NOT around this. */
export interface ExistsExpr extends Span {
  readonly kind: "exists";
  readonly select: Select;
}

export interface SubqueryExpr extends Span {
  readonly kind: "subquery";
  readonly select: Select;
}

export interface CaseBranch {
  readonly when: Expr;
  readonly result: Expr;
}

export interface CaseExpr extends Span {
  readonly kind: "case";
  readonly operand: Expr | undefined;
  readonly branches: readonly CaseBranch[];
  readonly otherwise: Expr | undefined;
}

export interface CastExpr extends Span {
  readonly kind: "cast";
  readonly operand: Expr;
  /** As written, such as `VARCHAR(10)`. It may be empty. */
  readonly type: string;
}

export interface CollateExpr extends Span {
  readonly kind: "collate";
  readonly operand: Expr;
  readonly collation: Name;
}

/** CURRENT_DATE, CURRENT_TIME and CURRENT_TIMESTAMP are calls with no arguments. */
export interface FunctionExpr extends Span {
  readonly kind: "function";
  readonly name: Name;
  /** Empty for `f(*)`. */
  readonly args: readonly Expr[];
  readonly star: boolean;
  readonly distinct: boolean;
  readonly orderBy: readonly OrderTerm[] | undefined;
  readonly filter: Expr | undefined;
  readonly over: Over | undefined;
}

/** Two or more values in parentheses. */
export interface RowExpr extends Span {
  readonly kind: "row";
  readonly items: readonly Expr[];
}

export interface RaiseExpr extends Span {
  readonly kind: "raise";
  readonly action: "ignore" | "rollback" | "abort" | "fail";
  /** Absent only for IGNORE. */
  readonly message: Expr | undefined;
  /** It stands in a stored function, where it fails the call. */
  readonly inFunction?: true;
}

export type Direction = "asc" | "desc";

/** A COLLATE is part of `expr`. */
export interface OrderTerm {
  readonly expr: Expr;
  readonly direction: Direction | undefined;
  readonly nulls: "first" | "last" | undefined;
}

/** `OVER name` uses a window as it is; `OVER (name …)` is a `window` that has it as its base. */
export type Over = { readonly kind: "named"; readonly name: Name } | WindowSpec;

export interface WindowSpec {
  readonly kind: "window";
  readonly base: Name | undefined;
  readonly partitionBy: readonly Expr[] | undefined;
  readonly orderBy: readonly OrderTerm[] | undefined;
  readonly frame: Frame | undefined;
}

/** The parser has refused bounds in an impossible order. A frame without BETWEEN ends at the current row. */
export interface Frame {
  readonly unit: "rows" | "range" | "groups";
  readonly start: FrameBound;
  readonly end: FrameBound;
  readonly exclude: "no others" | "current row" | "group" | "ties" | undefined;
}

export type FrameBound =
  | { readonly kind: "unbounded preceding" | "current row" | "unbounded following" }
  | { readonly kind: "preceding" | "following"; readonly offset: Expr };
