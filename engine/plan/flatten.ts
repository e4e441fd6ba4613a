import { Substitution } from "../resolve/substitute.ts";
import { hasSubquery, isVolatile, operandsOf, sourcesOfFrom } from "../resolve/traverse.ts";
import type { Expr, From, Select, SubqueryFrom } from "../resolve/tree.ts";
import { mayMergeInto } from "./view-barrier.ts";

export const MAX_JOINED = 64;
/** An output is copied to each place that reads it, so views upon views must not multiply large ones. */
const MAX_COPIED_NODES = 40;

/** Where a subquery stands in its FROM clause. */
interface Position {
  /** An outer join may give NULL for its columns. */
  readonly nullable: boolean;
  /** There is an ON or a WHERE that can take its conditions. */
  readonly filterable: boolean;
}

/** As in SQLite, a JSON tag that a function gives does not leave a subquery, whether or not that is flattened. */
export function untagged(expr: Expr): Expr {
  return expr.kind === "column" || expr.kind === "literal"
    ? expr
    : { kind: "affinity", operand: expr, affinity: "none" };
}

export function unwrapped(expr: Expr): Expr {
  return expr.kind === "affinity" && expr.affinity === "none" ? unwrapped(expr.operand) : expr;
}

/** Merges views and subqueries that only choose rows and compute columns into the query that reads them. */
export function flattenSubqueries(original: Select): Select {
  let select = original;
  while (select.from !== undefined) {
    const found = findFlattenable(select.from, select, { nullable: false, filterable: true });
    if (found === undefined) break;
    const inner = found.query as Select & { from: From };
    const where = [...select.where];
    const from = splice(select.from, found, inner, where);
    const orderBy = select.orderBy.length > 0 ? select.orderBy : inner.orderBy;
    const substitution = new Substitution(found.source, (column: number): Expr => untagged(inner.outputs[column]));
    select = substitution.select({ ...select, from, where, orderBy });
  }
  return select;
}

function findFlattenable(from: From, outer: Select, position: Position): SubqueryFrom | undefined {
  if (from.kind === "subquery") return canFlatten(from, outer, position) ? from : undefined;
  if (from.kind !== "join") return undefined;
  const { type } = from;
  const keepsRight = type === "right" || type === "full";
  const left: Position = {
    nullable: position.nullable || keepsRight,
    filterable: type === "left" ? position.filterable : !keepsRight,
  };
  const right: Position = {
    nullable: position.nullable || type === "left" || type === "full",
    filterable: !keepsRight,
  };
  return findFlattenable(from.left, outer, left) ?? findFlattenable(from.right, outer, right);
}

function canFlatten({ query, common, source, isBarrier }: SubqueryFrom, outer: Select, position: Position): boolean {
  if (query.kind !== "select" || query.from === undefined || outer.from === undefined) return false;
  if (isBarrier && !mayMergeInto(outer, source, query.from)) return false;
  if (query.grouping || query.windows.length > 0 || query.distinct || query.limit || query.held) return false;
  if (common !== undefined && (common.uses > 1 || common.materialized)) return false;
  if (query.where.length > 0 && !position.filterable) return false;
  if (query.orderBy.length > 0) {
    const readsInOrder = outer.grouping !== undefined || outer.windows.length > 0 || outer.distinct !== undefined;
    if (readsInOrder || (outer.from.kind === "join" && outer.orderBy.length === 0)) return false;
  }
  if (outer.from.kind === "join" && query.where.some(isVolatile)) return false;
  const sources = sourcesOfFrom(query.from);
  if (sources.length + sourcesOfFrom(outer.from).length > MAX_JOINED) return false;
  return [...source.used].every((column: number): boolean => {
    const output = query.outputs[column];
    if (position.nullable) return output.kind === "column" && sources.includes(output.source);
    return !isVolatile(output) && sizeOf(output) <= MAX_COPIED_NODES && !hasSubquery(output);
  });
}

function sizeOf(expr: Expr): number {
  return operandsOf(expr).reduce((size: number, operand: Expr): number => size + sizeOf(operand), 1);
}

/** Puts the subquery's tables in its place, and its conditions in the nearest clause that filters them alone. */
function splice(from: From, target: SubqueryFrom, inner: Select & { from: From }, conditions: Expr[]): From {
  if (from === target) {
    conditions.unshift(...inner.where);
    return inner.from;
  }
  if (from.kind !== "join") return from;
  const on = [...from.on];
  const left = splice(from.left, target, inner, from.type === "left" ? conditions : on);
  return { ...from, left, right: splice(from.right, target, inner, on), on };
}
