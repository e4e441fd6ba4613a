// Turns the conditions on a virtual table into the constraints that its module is offered.
import { rowSource } from "../resolve/source.ts";
import { isCorrelated, someExpr } from "../resolve/traverse.ts";
import type { ColumnShape, Expr, Query, Rule, Select, Source, VirtualFrom } from "../resolve/tree.ts";
import { ROWID } from "../schema/objects.ts";
import { BINARY } from "../values/collation.ts";
import type { ScanOperator } from "../virtual/scan.ts";
import { unwrapped } from "./flatten.ts";
import type { KeyMatch, Plan } from "./plan.ts";
import type { Planner } from "./planner.ts";
import { type Constraint, type Mask, type Masks, needsOf, type Term } from "./terms.ts";

const ONE_VALUE: readonly ColumnShape[] = [{ name: "", key: "", affinity: "none", collation: undefined }];
/** How many values a subquery after IN is taken to give. */
const SUBQUERY_VALUES = 25;

export interface Offer {
  readonly column: number;
  readonly operator: ScanOperator;
  readonly value: Expr;
  /** The loops that the value reads. */
  readonly needs: Mask;
  /** The term of which nothing is left to check once the module has settled this. */
  readonly settles: Term | undefined;
  /** For an argument or a value of IN, which no term stands for: the check to make unless the module settles it. */
  readonly check?: Expr;
  /** For IN: the loop over its values, which goes around the scan. */
  readonly list?: { readonly length: number; plan(): Plan };
}

/** The arguments of `FROM t(…)` are equalities on the hidden columns. */
export function argumentOffers({ source, args }: VirtualFrom, masks: Masks): Offer[] {
  const hidden = [...source.columns.keys()].filter((column: number): boolean => source.columns[column].hidden === true);
  return args.map((value: Expr, position: number): Offer => {
    const column = hidden[position];
    const check = equality(source, column, value, "none");
    return { column, operator: "=", value, needs: needsOf(value, masks), settles: undefined, check };
  });
}

/** What some terms, and the constraints found in them, say about the table. Those from IN come last. */
export function conditionOffers(
  planner: Planner,
  source: Source,
  terms: readonly Term[],
  constraints: readonly Constraint[],
  masks: Masks,
): Offer[] {
  const offers = [
    ...terms.flatMap((term: Term): Offer | [] => patternOffer(source, term, masks) ?? []),
    ...constraints.flatMap((each: Constraint): Offer | [] => comparisonOffer(planner, source, each) ?? []),
  ];
  return [...offers.filter(({ list }: Offer): boolean => !list), ...offers.filter(({ list }: Offer) => list)];
}

function columnIn(source: Source, expr: Expr | undefined): number | undefined {
  const operand = expr && unwrapped(expr);
  return operand?.kind === "column" && operand.source === source ? operand.column : undefined;
}

function patternOffer(source: Source, term: Term, masks: Masks): Offer | undefined {
  const { expr } = term;
  if (expr.kind !== "call" || expr.args.length !== 2) return undefined;
  const operator = expr.definition.name;
  if (operator !== "match" && (term.volatile || (operator !== "like" && operator !== "glob"))) return undefined;
  const [value, operand] = expr.args;
  const column = columnIn(source, operand);
  const needs = needsOf(value, masks);
  if (column === undefined || (needs & (masks.get(source) ?? 0n)) !== 0n) return undefined;
  return { column, operator, value, needs, settles: term };
}

/** Whether the term has a MATCH on the table, which only the table's scan can answer. */
export function hasMatch(source: Source, { expr }: Term): boolean {
  return someExpr(
    expr,
    (part: Expr): boolean =>
      part.kind === "call" && part.definition.name === "match" && columnIn(source, part.args[1]) !== undefined,
  );
}

function comparisonOffer(planner: Planner, source: Source, constraint: Constraint): Offer | undefined {
  const { affinity, collation = BINARY, needs, settles } = constraint;
  const column = columnIn(source, constraint.operand);
  if (column === undefined) return undefined;
  const { affinity: own = "integer", hidden = false } = source.columns[column] ?? {};
  // A module compares values as they are, byte for byte. A hidden column is an argument, and is not compared.
  if (!hidden && (collation !== BINARY || (affinity === "text" && own !== "text"))) return undefined;
  const converted = (operand: Expr): Expr =>
    affinity === "none" || (hidden && own === "blob") ? operand : { kind: "affinity", operand, affinity };
  if (constraint.kind === "low" || constraint.kind === "high") {
    const { value, inclusive } = constraint.bound;
    const operator = constraint.kind === "low" ? (inclusive ? ">=" : ">") : inclusive ? "<=" : "<";
    return { column, operator, value: converted(value), needs, settles };
  }
  if (constraint.kind !== "match") return undefined;
  const { match } = constraint;
  if (match.kind === "equal") {
    const operator = match.matchesNull && column !== ROWID ? "is" : "=";
    return { column, operator, value: converted(match.value), needs, settles };
  }
  const values = rowSource("", ONE_VALUE);
  const value: Expr = { kind: "column", source: values, column: 0 };
  const plan = (): Plan => {
    const query = distinctValues(match, converted);
    const correlated = isCorrelated(query);
    return {
      kind: "subquery",
      source: values,
      plan: planner.plan(query, correlated).plan,
      kept: undefined,
      correlated,
    };
  };
  const list = { length: match.kind === "inList" ? match.items.length : SUBQUERY_VALUES, plan };
  return { column, operator: "=", value, needs, settles, check: equality(source, column, value, affinity), list };
}

function equality(source: Source, column: number, right: Expr, affinity: Rule["affinity"]): Expr {
  return {
    kind: "compare",
    operator: "=",
    left: { kind: "column", source, column },
    right,
    affinity,
    collation: BINARY,
  };
}

/** In ascending order, as in SQLite, and without NULL, which equals nothing. */
function distinctValues(match: Exclude<KeyMatch, { kind: "equal" }>, converted: (value: Expr) => Expr): Select {
  const [query, column]: [Query, number] =
    match.kind === "member"
      ? [match.test.query, match.column]
      : [{ kind: "values", columns: ONE_VALUE, rows: match.items.map((item: Expr): Expr[] => [item]) }, 0];
  const source = rowSource("", query.columns);
  source.used.add(column);
  const operand: Expr = { kind: "column", source, column };
  const expr = converted(operand);
  const isEmpty = match.kind === "inList" && match.items.length === 0;
  return {
    kind: "select",
    columns: ONE_VALUE,
    outputs: [expr],
    from: { kind: "subquery", source, query, common: undefined },
    where: [isEmpty ? { kind: "literal", value: 0 } : { kind: "isNull", operand, not: true }],
    grouping: undefined,
    windows: [],
    distinct: [BINARY],
    orderBy: [{ expr, collation: BINARY, descending: false, nullsFirst: true }],
    limit: undefined,
  };
}
