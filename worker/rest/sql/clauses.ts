// Joins the tests of filters into a condition. The narrowings of one column are joined too, so that an index seeks once
// between `at=gte.…` and `at=lt.…`, and not from the first to the end.

import type { Bindings } from "./bindings.ts";
import { joined } from "./length.ts";
import { both, either, type Narrowing, rangeConditions } from "./time-narrowing.ts";

export interface Clause {
  readonly sql: string;
  /** By the SQL of their columns. They hold for the rows that pass, so a negation has none. */
  readonly narrowings?: ReadonlyMap<string, Narrowing> | undefined;
}

export function allOf(clauses: readonly Clause[]): Clause {
  const sql = joined(
    clauses.map((clause) => clause.sql),
    " AND ",
  );
  if (!clauses.some(({ narrowings }) => narrowings)) return { sql };
  return { sql, narrowings: new Map([...byColumn(clauses)].map(([column, found]) => [column, both(found)])) };
}

/** `isOutermost` tells that no other group is round it, so that the planner may seek each alternative apart. */
export function anyOf(clauses: readonly Clause[], isOutermost: boolean, bindings: Bindings): Clause {
  const common = [...byColumn(clauses)].filter(([, found]) => found.length === clauses.length);
  const narrowings = new Map(common.map(([column, found]) => [column, either(found)]));
  const alternatives = clauses.flatMap((clause) => {
    const [first] = isOutermost && common.length === 0 ? (clause.narrowings ?? []) : [];
    return first ? seeks(...first, bindings).map((seek) => `${seek} AND ${clause.sql}`) : clause.sql;
  });
  return { sql: joined(alternatives, " OR ") || "0", narrowings };
}

/** Conditions of which each row that a narrowing allows meets one. */
export function seeks(column: string, { sought, doubtful }: Narrowing, bindings: Bindings): string[] {
  return rangeConditions(column, [...doubtful, ...sought], bindings);
}

function byColumn(clauses: readonly Clause[]): Map<string, Narrowing[]> {
  const found = new Map<string, Narrowing[]>();
  for (const { narrowings = [] } of clauses) {
    for (const [column, narrowing] of narrowings) found.set(column, [...(found.get(column) ?? []), narrowing]);
  }
  return found;
}
