import { type SqlError, withoutOffset } from "../errors.ts";
import type { Scope } from "./scope.ts";
import { NULL, plain, type Typed } from "./source.ts";
import { neededOperands, subqueryOf, visitQuery } from "./traverse.ts";
import type { Expr, Query, SubqueryFrom } from "./tree.ts";

// SQLite notices a misplaced aggregate, row value or RAISE only as it generates code, which is after it has looked up
// every name. So such a fault comes last, and counts for nothing in a part of a query whose value is never needed.

/** The faults of one query and those inside it, by the expressions that stand in for them. */
export type Faults = Map<Expr, SqlError>;

/** What the reader of a query needs of it: some of its columns, all, or only whether it has a row. */
type Need = ReadonlySet<number> | "all" | "any row";

/** A NULL in the place of a faulty expression. The outermost query raises the error if it needs the value. */
export function deferFault({ context, expansion, options }: Scope, error: SqlError): Typed {
  if (context.namesOnly) return plain(NULL);
  if (expansion.depth === 0) throw error;
  const standIn: Expr = { kind: "affinity", operand: NULL, affinity: "none" };
  expansion.faults ??= new Map();
  expansion.faults.set(standIn, options.home === undefined ? error : (withoutOffset(error) as SqlError));
  return plain(standIn);
}

export function raiseNeededFault(outermost: Query, faults: Faults): void {
  const seen = new Set<Query>();
  const inExpr = (expr: Expr): void => {
    const fault = faults.get(expr);
    if (fault !== undefined) throw fault;
    neededOperands(expr).forEach(inExpr);
    const query = subqueryOf(expr);
    if (query !== undefined) inQuery(query, expr.kind === "exists" ? "any row" : "all");
  };
  const inQuery = (query: Query, need: Need): void => {
    if (seen.has(query)) return;
    seen.add(query);
    const appends = query.kind === "compound" && query.collations.length === 0 && query.orderBy.length === 0;
    visitQuery(neededParts(query, need), {
      expr: inExpr,
      query: (inner: Query, from?: SubqueryFrom): void => inQuery(inner, from ? needOf(from) : appends ? need : "all"),
    });
  };
  inQuery(outermost, "all");
}

function needOf({ source, common }: SubqueryFrom): Need {
  return common === undefined ? source.used : "all";
}

function neededParts(query: Query, need: Need): Query {
  if (query.kind === "values") return need === "any row" ? { ...query, rows: [] } : query;
  if (query.kind !== "select") return query;
  if (need === "any row") return { ...query, outputs: [], orderBy: [] };
  const { outputs, distinct, grouping, windows, orderBy } = query;
  const isNeeded = (_: Expr, column: number): boolean =>
    need === "all" || need.has(column) || distinct !== undefined || grouping !== undefined || windows.length > 0;
  return { ...query, outputs: outputs.filter(isNeeded), orderBy: grouping?.keys.length === 0 ? [] : orderBy };
}
