import type { Expr, Name, OrderTerm, Span, WindowSpec } from "./expression.ts";

export type CompoundOperator = "UNION" | "UNION ALL" | "INTERSECT" | "EXCEPT";

/** `operators[i]` joins all that comes before it with `cores[i + 1]`. */
export interface Select {
  readonly kind: "select";
  readonly with: With | undefined;
  readonly cores: readonly [SelectCore, ...SelectCore[]];
  readonly operators: readonly CompoundOperator[];
  readonly orderBy: readonly OrderTerm[] | undefined;
  readonly limit: Expr | undefined;
  readonly offset: Expr | undefined;
}

export type SelectCore = SimpleSelect | Values;

export interface SimpleSelect {
  readonly kind: "select";
  readonly distinct: boolean;
  readonly columns: readonly ResultColumn[];
  readonly from: readonly FromItem[] | undefined;
  readonly where: Expr | undefined;
  readonly groupBy: readonly Expr[] | undefined;
  readonly having: Expr | undefined;
  readonly windows: readonly NamedWindow[] | undefined;
}

/** The parser has checked that all rows are equally long. */
export interface Values {
  readonly kind: "values";
  readonly rows: readonly (readonly Expr[])[];
}

export type ResultColumn = ExprColumn | StarColumn;

export interface ExprColumn {
  readonly kind: "expr";
  readonly expr: Expr;
  readonly alias: Name | undefined;
  /** The expression as written, which names the column when nothing else does. */
  readonly text: string;
}

export interface StarColumn extends Span {
  readonly kind: "star";
  readonly table: Name | undefined;
}

export interface NamedWindow {
  readonly name: Name;
  readonly window: WindowSpec;
}

export interface With {
  readonly recursive: boolean;
  readonly tables: readonly CommonTable[];
}

export interface CommonTable {
  readonly name: Name;
  readonly columns: readonly Name[] | undefined;
  readonly materialized: boolean | undefined;
  readonly select: Select;
}

export interface FromItem {
  readonly source: FromSource;
  readonly alias: Name | undefined;
  /** How it joins the items to its left. The first item has none. */
  readonly join: Join | undefined;
}

export type JoinKind = "comma" | "inner" | "cross" | "left" | "right" | "full";

export interface Join {
  readonly kind: JoinKind;
  readonly natural: boolean;
  readonly on: Expr | undefined;
  readonly using: readonly Name[] | undefined;
}

export type FromSource = TableSource | FunctionSource | SubquerySource | JoinSource;

export interface QualifiedName {
  readonly schema: Name | undefined;
  readonly name: Name;
}

export interface TableSource extends QualifiedName {
  readonly kind: "table";
  readonly indexedBy: Name | undefined;
  readonly notIndexed: boolean;
}

export interface FunctionSource extends QualifiedName {
  readonly kind: "function";
  readonly args: readonly Expr[];
}

export interface SubquerySource {
  readonly kind: "subquery";
  readonly select: Select;
}

/**
 * Two or more items in parentheses. As in SQLite, parentheses make no node around a single item, nor around the
 * start of a FROM clause when they have no alias.
 */
export interface JoinSource {
  readonly kind: "join";
  readonly items: readonly FromItem[];
}
