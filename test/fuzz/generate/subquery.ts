import { type Sql, shrinkable, sql, tuple } from "../sql.ts";
import type { Expr, Scope } from "./model.ts";
import { query } from "./query.ts";
import { select } from "./select.ts";

function inside(scope: Scope): Scope {
  const outer = scope.world.random.chance(0.7) ? [...scope.columns, ...scope.outer] : [];
  return { ...scope, columns: [], outer, nesting: scope.nesting - 1 };
}

export function scalarSubquery(scope: Scope): Expr {
  const inner = select(inside(scope), { width: 1, use: "value" });
  return { sql: shrinkable(sql`(${inner.sql})`, "1"), exact: false, flavor: inner.columns[0].flavor };
}

export function existsTest(scope: Scope): Sql {
  const not = scope.world.random.chance(0.4) ? "NOT " : "";
  return sql`(${not}EXISTS (${query(inside(scope), { width: 1, use: "set" }).sql}))`;
}

export function membershipTest(scope: Scope, left: readonly Expr[], not: string): Sql {
  const operand = left.length === 1 ? left[0].sql : sql`(${tuple(left.map((each) => each.sql))})`;
  return sql`(${operand} ${not}IN (${query(inside(scope), { width: left.length, use: "set" }).sql}))`;
}
