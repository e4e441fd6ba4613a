import { isInteger } from "../values/value.ts";
import type { Expr, From, Limit, Query, Select, SortKey, Source, SubqueryFrom } from "./tree.ts";

const NONE: readonly Expr[] = [];

/** The expressions directly under one, leaving out those of its subquery. */
export function operandsOf(expr: Expr): readonly Expr[] {
  switch (expr.kind) {
    case "literal":
    case "parameter":
    case "column":
    case "exists":
    case "subquery":
      return NONE;
    case "unary":
    case "isNull":
    case "isTrue":
    case "cast":
    case "affinity":
      return [expr.operand];
    case "binary":
    case "compare":
      return [expr.left, expr.right];
    case "and":
    case "or":
    case "inQuery":
      return expr.operands;
    case "inList":
      return [expr.operand, ...expr.items];
    case "case":
      return [...expr.branches.flatMap(({ when, result }): Expr[] => [when, result]), expr.otherwise];
    case "call":
      return expr.args;
    case "let":
      return [expr.value, expr.body];
    case "raise":
      return [expr.message];
  }
}

/** As in SQLite, `x AND 0` and `x OR 1` never evaluate `x`, so it cannot fail. */
export function neededOperands(expr: Expr): readonly Expr[] {
  if (expr.kind !== "and" && expr.kind !== "or") return operandsOf(expr);
  const deciding = expr.operands.find(
    (operand: Expr): boolean =>
      operand.kind === "literal" && isInteger(operand.value) && (operand.value !== 0) === (expr.kind === "or"),
  );
  return deciding === undefined ? expr.operands : [deciding];
}

export function subqueryOf(expr: Expr): Query | undefined {
  return expr.kind === "subquery" || expr.kind === "exists" || expr.kind === "inQuery" ? expr.query : undefined;
}

/** Whether the test holds for the expression or a part of it outside subqueries. */
export function someExpr(expr: Expr, test: (part: Expr) => boolean): boolean {
  if (test(expr)) return true;
  for (const operand of operandsOf(expr)) {
    if (someExpr(operand, test)) return true;
  }
  return false;
}

/** Adds the sources that an expression reads and does not itself define. */
export function sourcesOf(expr: Expr, found: Set<Source> = new Set()): Set<Source> {
  if (expr.kind === "column") return found.add(expr.source);
  for (const operand of operandsOf(expr)) sourcesOf(operand, found);
  const query = subqueryOf(expr);
  if (query !== undefined) for (const source of freeSources(query)) found.add(source);
  if (expr.kind === "let") found.delete(expr.source);
  return found;
}

export function reads(expr: Expr, source: Source): boolean {
  return someExpr(expr, (part: Expr): boolean => {
    if (part.kind === "column") return part.source === source;
    const query = subqueryOf(part);
    return query !== undefined && freeSources(query).has(source);
  });
}

/** The columns of a source that an expression reads, in its subqueries too. */
export function columnsOf(expr: Expr, source: Source, found: Set<number> = new Set()): Set<number> {
  const inExpr = (part: Expr): void => {
    if (part.kind === "column" && part.source === source) found.add(part.column);
    for (const operand of operandsOf(part)) inExpr(operand);
    inQuery(subqueryOf(part));
  };
  const inQuery = (query: Query | undefined): void => {
    if (query !== undefined && freeSources(query).has(source)) visitQuery(query, { expr: inExpr, query: inQuery });
  };
  inExpr(expr);
  return found;
}

interface Visitor {
  expr(expr: Expr): void;
  query(query: Query, from?: SubqueryFrom): void;
  defines?(source: Source): void;
}

/** Visits what lies directly in a query. */
export function visitQuery(query: Query, visitor: Visitor): void {
  switch (query.kind) {
    case "select":
      visitSelect(query, visitor);
      break;
    case "values":
      for (const row of query.rows) for (const value of row) visitor.expr(value);
      return;
    case "compound":
      for (const part of query.parts) visitor.query(part);
      break;
    case "recursive":
      visitor.defines?.(query.current);
      for (const part of [query.initial, ...query.steps]) visitor.query(part);
      break;
  }
  for (const expr of limitExprs(query.limit)) visitor.expr(expr);
}

function limitExprs(limit: Limit | undefined): readonly Expr[] {
  if (limit === undefined) return NONE;
  return limit.offset === undefined ? [limit.count] : [limit.count, limit.offset];
}

function visitSelect(select: Select, visitor: Visitor): void {
  const all = (exprs: readonly (Expr | undefined)[]): void => {
    for (const expr of exprs) if (expr !== undefined) visitor.expr(expr);
  };
  const keys = (list: readonly SortKey[]): void => {
    for (const key of list) visitor.expr(key.expr);
  };
  if (select.from !== undefined) visitFrom(select.from, visitor);
  all(select.outputs);
  all(select.where);
  keys(select.orderBy);
  for (const { source, value } of select.held ?? []) {
    visitor.defines?.(source);
    visitor.expr(value);
  }
  if (select.grouping !== undefined) {
    visitor.defines?.(select.grouping.source);
    keys(select.grouping.keys);
    all(select.grouping.having);
    for (const call of select.grouping.calls) {
      all([...call.args, call.filter]);
      keys(call.orderBy);
    }
  }
  for (const window of select.windows) {
    visitor.defines?.(window.source);
    keys([...window.partitionBy, ...window.orderBy]);
    for (const { args, filter, frame } of window.calls) all([...args, filter, frame.start.offset, frame.end.offset]);
  }
}

function visitFrom(from: From, visitor: Visitor): void {
  if (from.kind === "join") {
    visitFrom(from.left, visitor);
    visitFrom(from.right, visitor);
    for (const condition of from.on) visitor.expr(condition);
    return;
  }
  visitor.defines?.(from.source);
  if (from.kind === "subquery") visitor.query(from.query, from);
  else if (from.kind === "virtual") for (const arg of from.args) visitor.expr(arg);
  else if (from.kind === "recursion") visitor.expr({ kind: "column", source: from.current, column: 0 });
}

function freeIn(visit: (visitor: Visitor) => void): Set<Source> {
  const found = new Set<Source>();
  const defined: Source[] = [];
  visit({
    expr: (expr: Expr): void => void sourcesOf(expr, found),
    query: (inner: Query): void => {
      for (const source of freeSources(inner)) found.add(source);
    },
    defines: (source: Source): void => void defined.push(source),
  });
  for (const source of defined) found.delete(source);
  return found;
}

const FREE_SOURCES = new WeakMap<Query, ReadonlySet<Source>>();

/** The sources outside a query that it reads. */
export function freeSources(query: Query): ReadonlySet<Source> {
  let found = FREE_SOURCES.get(query);
  if (found === undefined) {
    found = freeIn((visitor: Visitor): void => visitQuery(query, visitor));
    FREE_SOURCES.set(query, found);
  }
  return found;
}

/** The sources outside a part of a FROM clause that it reads. */
export function freeSourcesOfFrom(from: From): ReadonlySet<Source> {
  return freeIn((visitor: Visitor): void => visitFrom(from, visitor));
}

/** Whether any of the sources can change its row during a run. */
export function anyMoves(sources: Iterable<Source>): boolean {
  for (const source of sources) {
    if (!source.fixed) return true;
  }
  return false;
}

export function isCorrelated(query: Query): boolean {
  return anyMoves(freeSources(query));
}

export function sourcesOfFrom(from: From, found: Source[] = []): Source[] {
  if (from.kind !== "join") found.push(from.source);
  else sourcesOfFrom(from.right, sourcesOfFrom(from.left, found));
  return found;
}

/** Whether two evaluations on the same rows may differ. An uncorrelated subquery has one result throughout a run. */
export function isVolatile(expr: Expr): boolean {
  return someExpr(expr, (part: Expr): boolean => {
    if (part.kind === "call") return part.definition.stability === "volatile";
    if (part.kind === "column") return part.source.volatile === true;
    const query = subqueryOf(part);
    return part.kind === "raise" || (query !== undefined && isCorrelated(query) && queryIsVolatile(query));
  });
}

/** Whether it is volatile, and not simply the reading of a value that is held. */
export function isRedrawn(expr: Expr): boolean {
  return expr.kind !== "column" && isVolatile(expr);
}

const VOLATILE_QUERIES = new WeakMap<Query, boolean>();

/** Whether a volatile expression stands anywhere in the query, so that two copies of it may give different rows. */
export function queryIsVolatile(query: Query): boolean {
  let found = VOLATILE_QUERIES.get(query);
  if (found !== undefined) return found;
  found = false;
  const inSubquery = (part: Expr): boolean => {
    const inner = subqueryOf(part);
    return inner !== undefined && queryIsVolatile(inner);
  };
  visitQuery(query, {
    expr: (expr: Expr): void => {
      found ||= expr.kind !== "literal" && (isVolatile(expr) || someExpr(expr, inSubquery));
    },
    query: (inner: Query): void => {
      found ||= queryIsVolatile(inner);
    },
  });
  VOLATILE_QUERIES.set(query, found);
  return found;
}

/** Whether a table or a table-valued function, which may read one, stands anywhere in the query. */
export function readsTables(outermost: Query): boolean {
  // The loop also meets the queries that are added to the set while it runs.
  const queries = new Set([outermost]);
  let found = false;
  const addSubquery = (part: Expr): boolean => {
    queries.add(subqueryOf(part) ?? outermost);
    return false;
  };
  for (const query of queries) {
    visitQuery(query, {
      expr: (expr: Expr): void => void someExpr(expr, addSubquery),
      query: (inner: Query): void => void queries.add(inner),
      defines: (source: Source): void => {
        found ||= source.table !== undefined || source.hasRowid;
      },
    });
  }
  return found;
}

/** Splits a condition at its ANDs. */
export function conjuncts(expr: Expr, found: Expr[] = []): Expr[] {
  if (expr.kind !== "and") found.push(expr);
  else for (const operand of expr.operands) conjuncts(operand, found);
  return found;
}

/** Whether the expression has one value throughout a run. */
export function isConstant(expr: Expr): boolean {
  return !someExpr(expr, (part: Expr): boolean => {
    if (part.kind === "call") return part.definition.stability === "volatile";
    return part.kind === "column" || part.kind === "raise" || subqueryOf(part) !== undefined;
  });
}

/** Outside subqueries. */
export function heightOf(expr: Expr): number {
  let tallest = 0;
  for (const operand of operandsOf(expr)) tallest = Math.max(tallest, heightOf(operand));
  return tallest + 1;
}

export function hasSubquery(expr: Expr): boolean {
  return someExpr(expr, (part: Expr): boolean => subqueryOf(part) !== undefined);
}

export function hasCorrelatedSubquery(expr: Expr): boolean {
  return someExpr(expr, (part: Expr): boolean => {
    const query = subqueryOf(part);
    return query !== undefined && isCorrelated(query);
  });
}
