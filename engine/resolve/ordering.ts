import { SqlError } from "../errors.ts";
import { MAX_COLUMNS } from "../schema/columns.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName, sameName } from "../syntax/quote.ts";
import type { Collation } from "../values/value.ts";
import { findCollation } from "./comparison.ts";
import { sameExpr } from "./equality.ts";
import { resolveExpr, withoutCollate } from "./expression.ts";
import type { Results } from "./results.ts";
import { type Level, nameError, rescope, type Scope } from "./scope.ts";
import type { Typed } from "./source.ts";
import type { ColumnKey, Limit, Ordering, SortKey } from "./tree.ts";

const LARGEST_POSITION = 2 ** 31 - 1;

type Clause = "ORDER" | "GROUP";

/** One part of a compound, as its ORDER BY sees it. */
export interface Arm {
  readonly results: Results;
  readonly scope: Scope;
}

function requireFewTerms(terms: readonly unknown[], clause: Clause): void {
  if (terms.length > MAX_COLUMNS) throw new SqlError(`too many terms in ${clause} BY clause`);
}

function ordering(term: ast.OrderTerm, collation: Collation): Ordering {
  const descending = term.direction === "desc";
  return { collation, descending, nullsFirst: term.nulls === undefined ? !descending : term.nulls === "first" };
}

function sortKey(term: ast.OrderTerm, value: Typed, scope: Scope): SortKey {
  const { collation, descending, nullsFirst } = ordering(term, findCollation(scope.context, value.collation));
  return { expr: value.expr, collation, descending, nullsFirst };
}

export function groupKey(value: Typed, scope: Scope): SortKey {
  return {
    expr: value.expr,
    collation: findCollation(scope.context, value.collation),
    descending: false,
    nullsFirst: true,
  };
}

/** Terms that are only expressions, as in a window: a number there is a constant. */
export function resolveSortKeys(terms: readonly ast.OrderTerm[] | undefined, scope: Scope): SortKey[] {
  requireFewTerms(terms ?? [], "ORDER");
  return (terms ?? []).map((term: ast.OrderTerm): SortKey => sortKey(term, resolveExpr(term.expr, scope), scope));
}

export function ordinal(count: number): string {
  const teen = count % 100 >= 11 && count % 100 <= 13;
  return `${count}${(teen ? undefined : [undefined, "st", "nd", "rd"][count % 10]) ?? "th"}`;
}

function integerOf(node: ast.Expr): number | undefined {
  if (node.kind === "literal") {
    const { value } = node;
    return typeof value === "number" && Number.isInteger(value) && value <= LARGEST_POSITION ? value : undefined;
  }
  if (node.kind !== "unary" || (node.operator !== "-" && node.operator !== "+")) return undefined;
  const operand = integerOf(node.operand);
  return operand !== undefined && node.operator === "-" ? -operand : operand;
}

/** The result column that a term such as `2` stands for, or -1. */
function byPosition(node: ast.Expr, term: number, width: number, clause: Clause): number {
  const position = integerOf(withoutCollate(node));
  if (position === undefined) return -1;
  if (position >= 1 && position <= width) return position - 1;
  throw nameError(`${ordinal(term + 1)} ${clause} BY term out of range - should be between 1 and ${width}`, node);
}

/** A position past the last column does not keep ALTER TABLE from reading the names of a simple SELECT. */
function simplePosition(node: ast.Expr, term: number, { values }: Results, scope: Scope, clause: Clause): number {
  const isPast = scope.context.namesOnly && (integerOf(withoutCollate(node)) ?? 0) > values.length;
  return isPast ? -1 : byPosition(node, term, values.length, clause);
}

function byAlias(node: ast.Expr, results: Results): number {
  const bare = withoutCollate(node);
  return bare.kind === "column" && bare.table === undefined ? results.aliases.indexOf(foldName(bare.column.text)) : -1;
}

function termValue(node: ast.Expr, column: number, results: Results, scope: Scope): Typed {
  if (column < 0) return resolveExpr(node, scope);
  const value = scope.level?.held?.result(column) ?? results.values[column];
  return node.kind === "collate" ? { ...value, collation: node.collation.text, explicit: true } : value;
}

export function resolveOrderBy(terms: readonly ast.OrderTerm[], results: Results, scope: Scope): SortKey[] {
  requireFewTerms(terms, "ORDER");
  return terms.map((term: ast.OrderTerm, index: number): SortKey => {
    let column = byAlias(term.expr, results);
    if (column < 0) column = simplePosition(term.expr, index, results, scope, "ORDER");
    else if (scope.options.observesOrder) observeOwnName(withoutCollate(term.expr), column, results, scope);
    return sortKey(term, termValue(term.expr, column, results, scope), scope);
  });
}

/** For a term that names a result column, where that is a table's column under its own name. */
function observeOwnName(node: ast.Expr, position: number, { values, columns }: Results, scope: Scope): void {
  const { expr } = values[position];
  if (
    node.kind !== "column" ||
    expr.kind !== "column" ||
    !sameName(columns[position].origin?.column ?? "", node.column.text)
  )
    return;
  scope.observe?.({
    kind: "column",
    name: node.column,
    qualifier: undefined,
    source: expr.source,
    column: expr.column,
  });
}

export function resolveGroupBy(nodes: readonly ast.Expr[], results: Results, scope: Scope): SortKey[] {
  requireFewTerms(nodes, "GROUP");
  return nodes.map((node: ast.Expr, index: number): SortKey => {
    const column = simplePosition(node, index, results, scope, "GROUP");
    return groupKey(termValue(node, column, results, scope), scope);
  });
}

function byExpression(node: ast.Expr, { results, scope }: Arm): number {
  const level: Level | undefined = scope.level && { ...scope.level, parent: undefined };
  try {
    const own = rescope(scope, level, scope.commonTables);
    const { expr } = resolveExpr(withoutCollate(node), own.observe ? { ...own, observe: (): void => {} } : own);
    const column = results.values.findIndex((value: Typed): boolean => sameExpr(value.expr, expr));
    // The term's names mean those of the part that it matches, and of no other.
    if (column >= 0 && own.observe) resolveExpr(node, own);
    return column;
  } catch (error) {
    // The term may still mean something in a later part.
    if (error instanceof SqlError && error.code === "SQLITE_ERROR") return -1;
    throw error;
  }
}

/** Each term must name a result column of one of the parts. */
export function resolveCompoundOrder(
  terms: readonly ast.OrderTerm[],
  arms: readonly Arm[],
  collationOf: (column: number) => Collation,
): ColumnKey[] {
  requireFewTerms(terms, "ORDER");
  const [{ results, scope }] = arms;
  const positions = terms.map((term: ast.OrderTerm, index: number): number =>
    byPosition(term.expr, index, results.values.length, "ORDER"),
  );
  return terms.map((term: ast.OrderTerm, index: number): ColumnKey => {
    const node = term.expr;
    let column = positions[index];
    for (const arm of arms) {
      if (column < 0) column = byAlias(node, arm.results);
      if (column < 0) column = byExpression(node, arm);
    }
    if (column < 0)
      throw nameError(`${ordinal(index + 1)} ORDER BY term does not match any column in the result set`, node);
    const collation = node.kind === "collate" ? findCollation(scope.context, node.collation.text) : collationOf(column);
    return { column, ...ordering(term, collation) };
  });
}

/** LIMIT and OFFSET see no table of any query, only rows such as NEW. */
export function resolveLimit(node: Pick<ast.Select, "limit" | "offset">, scope: Scope): Limit | undefined {
  if (node.limit === undefined) return undefined;
  let level = scope.level;
  while (level !== undefined && !level.qualifiedOnly) level = level.parent;
  const bare = rescope(scope, level, scope.commonTables);
  return { count: resolveExpr(node.limit, bare).expr, offset: node.offset && resolveExpr(node.offset, bare).expr };
}
