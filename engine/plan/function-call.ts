import { rowSource } from "../resolve/source.ts";
import { isCorrelated } from "../resolve/traverse.ts";
import type { ColumnShape, Expr, FunctionFrom, Query, Select } from "../resolve/tree.ts";
import { BINARY } from "../values/collation.ts";
import type { KeyMatch, Plan } from "./plan.ts";
import type { Planner } from "./planner.ts";
import { type Constraint, type Mask, type Masks, needsOf, type Term } from "./terms.ts";

export interface PlannedCall {
  readonly call: FunctionFrom;
  /** Loops over the values of IN, which go around the call. */
  readonly lists: readonly Plan[];
  /** The loops that its arguments read. */
  readonly needs: Mask;
  readonly settled: readonly Term[];
}

const ONE_VALUE: readonly ColumnShape[] = [{ name: "", key: "", affinity: "none", collation: undefined }];

/**
 * Conditions on a table-valued function's hidden columns give the arguments that its call left out. An equality gives
 * one value. With IN, the function is called once for each.
 */
export function planCall(
  planner: Planner,
  from: FunctionFrom,
  constraints: readonly Constraint[],
  masks: Masks,
): PlannedCall {
  const { columns, parameters } = from.definition;
  const args: (Expr | undefined)[] = [...from.args];
  const settled: Term[] = [];
  const lists: Plan[] = [];
  let needs = 0n;
  for (const constraint of constraints.toSorted((a: Constraint, b: Constraint): number => rank(a) - rank(b))) {
    const { operand, settles } = constraint;
    if (constraint.kind !== "match" || operand.kind !== "column") continue;
    const { match } = constraint;
    const position = operand.column - columns.length;
    if (position < 0 || position >= parameters.length || args[position] !== undefined) continue;
    if (match.kind !== "equal") {
      const [source, query] = [rowSource("", ONE_VALUE), distinctValues(match)];
      const correlated = isCorrelated(query);
      lists.push({ kind: "subquery", source, plan: planner.plan(query, correlated).plan, kept: undefined, correlated });
      args[position] = { kind: "column", source, column: 0 };
      needs |= constraint.needs;
    } else if (settles !== undefined) {
      args[position] = match.value;
      settled.push(settles);
    }
  }
  const call: FunctionFrom = { ...from, args };
  for (const arg of args) if (arg !== undefined) needs |= needsOf(arg, masks);
  return { call, lists, needs, settled };
}

/** Passes a series the limits that conditions put on its values, and counts the ends that nothing gives. */
export function withLimits(
  call: FunctionFrom,
  constraints: readonly Constraint[],
): { limited: FunctionFrom; openEnds: number } {
  const { isSeries, parameters } = call.definition;
  if (!isSeries) return { limited: call, openEnds: 0 };
  const limits = [limitOn("low", constraints), limitOn("high", constraints)];
  const args = [...parameters.map((_: string, index: number): Expr | undefined => call.args[index]), ...limits];
  const openEnds = limits.filter((limit: Expr | undefined, end: number): boolean => !(limit ?? args[end])).length;
  return { limited: { ...call, args }, openEnds };
}

function limitOn(side: "low" | "high", constraints: readonly Constraint[]): Expr | undefined {
  let limit: Expr | undefined;
  for (const constraint of constraints) {
    const { operand, affinity } = constraint;
    if (operand.kind !== "column" || operand.column !== 0 || affinity === "text") continue;
    if (constraint.kind === "match" && constraint.match.kind === "equal") {
      return { kind: "affinity", operand: constraint.match.value, affinity };
    }
    if (constraint.kind === side) limit ??= { kind: "affinity", operand: constraint.bound.value, affinity };
  }
  return limit;
}

/** Equalities go first. */
function rank(constraint: Constraint): number {
  return constraint.kind === "match" && constraint.match.kind === "equal" ? 0 : 1;
}

function distinctValues(match: Exclude<KeyMatch, { kind: "equal" }>): Select {
  const [query, column]: [Query, number] =
    match.kind === "member"
      ? [match.test.query, match.column]
      : [{ kind: "values", columns: ONE_VALUE, rows: match.items.map((item: Expr): Expr[] => [item]) }, 0];
  const source = rowSource("", query.columns);
  source.used.add(column);
  return {
    kind: "select",
    columns: ONE_VALUE,
    outputs: [{ kind: "column", source, column }],
    from: { kind: "subquery", source, query, common: undefined },
    where: [],
    grouping: undefined,
    windows: [],
    distinct: [BINARY],
    orderBy: [],
    limit: undefined,
  };
}
