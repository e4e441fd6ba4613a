import { concealed } from "../access/concealment.ts";
import { sameExpr } from "../resolve/equality.ts";
import { exprsOf } from "../resolve/source.ts";
import { conjuncts } from "../resolve/traverse.ts";
import type { Expr, SortKey, TableFrom } from "../resolve/tree.ts";
import { type Index, ROWID } from "../schema/objects.ts";
import type { Key, KeyPart } from "./keys.ts";
import { type KeyMatch, type KeyRange, type Plan, type Seek, WHOLE } from "./plan.ts";
import {
  type Constraint,
  constraintsOf,
  type Mask,
  type Masks,
  storedAffinity,
  type Term,
  termOf,
  within,
} from "./terms.ts";

// Costs count in rows of a plain table scan.
export const LOOKUP_COST = 4;
/** Without statistics, as many rows are taken to share a value of an index's first column. */
const ROWS_PER_VALUE = 10;
const SUBQUERY_VALUES = 25;

/** One way to run one loop of a join. */
export interface LoopMethod {
  readonly plan: Plan;
  /** Paid once, however often the loop runs. */
  readonly setupCost: number;
  readonly cost: number;
  readonly rows: number;
  /** The terms that need no further check. */
  readonly settled: readonly Term[];
  /** The order of the rows, for a seek. */
  readonly key: Key | undefined;
  /** For a virtual table: the wanted keys that its rows are in order of. */
  readonly order?: readonly SortKey[] | undefined;
  readonly atMostOne: boolean;
}

export interface TableFacts {
  readonly from: TableFrom;
  readonly keys: readonly Key[];
  readonly rows: number;
}

/** An index holds values as they were stored, so the comparison must not convert them further. */
function serves(part: KeyPart, constraint: Constraint): boolean {
  if (!sameExpr(part.expr, constraint.operand)) return false;
  if (part.collation && constraint.collation && part.collation !== constraint.collation) return false;
  const stored = storedAffinity(part.expr);
  if (constraint.kind === "prefix") return stored !== "numeric";
  return constraint.affinity === "none" || constraint.affinity === stored;
}

function valueCount(match: KeyMatch): number {
  return match.kind === "equal" ? 1 : match.kind === "inList" ? match.items.length : SUBQUERY_VALUES;
}

function rowsPerValue({ index, uniqueAt }: Key, equal: readonly KeyMatch[], rows: number, isUnique: boolean): number {
  const count = equal.length;
  if (count === 0) return index?.where === undefined ? rows : (index.statistics?.[0] ?? rows / 2);
  if (isUnique) return 1;
  return index?.statistics?.[count] ?? (count >= uniqueAt ? 2 : Math.max(ROWS_PER_VALUE + 1 - count, 5));
}

/** The best seek on one key, given constraints whose other sides can all be computed. */
export function seekMethod(
  { from, rows: tableRows }: TableFacts,
  key: Key,
  constraints: readonly Constraint[],
): LoopMethod {
  const equal: KeyMatch[] = [];
  const settled: Term[] = [];
  let limits: Constraint[] = [];
  let seeks = 1;
  let matchesNull = false;
  let isUnique = false;
  for (const part of key.parts) {
    const usable = constraints.filter((constraint: Constraint): boolean => serves(part, constraint));
    const best = fewestValues(usable);
    if (best === undefined) {
      limits = usable;
      break;
    }
    equal.push(best.match);
    if (best.settles) settled.push(best.settles);
    seeks *= valueCount(best.match);
    matchesNull ||= part.nullable && best.match.kind === "equal" && best.match.matchesNull;
    isUnique = equal.length === key.parts.length || (equal.length >= key.uniqueAt && !matchesNull);
    if (isUnique) break;
  }
  const range = equal.length + limits.length === 0 ? WHOLE : rangeOf(equal, limits, settled, key);
  const rows = Math.max(1, Math.min(tableRows, seeks * rowsPerValue(key, equal, tableRows, isUnique) * shareOf(range)));
  const descent = range === WHOLE ? 0 : (seeks * Math.log2(tableRows + 1)) / (key.index ? 2 : 3);
  const rowCost = (key.index === undefined ? 1 : 0.7 + 0.3 * key.width) + (key.covering ? 0 : LOOKUP_COST);
  const plan: Seek = {
    kind: "seek",
    from,
    index: key.index,
    range,
    backwards: false,
    nullsHigh: false,
    covering: key.covering,
  };
  return {
    plan,
    setupCost: 0,
    cost: descent + rows * rowCost,
    rows,
    settled,
    key,
    atMostOne: isUnique && equal.every(isSingle),
  };
}

export function isSingle(match: KeyMatch): boolean {
  return match.kind === "equal";
}

function fewestValues(constraints: readonly Constraint[]): (Constraint & { kind: "match" }) | undefined {
  let best: (Constraint & { kind: "match" }) | undefined;
  for (const constraint of constraints) {
    if (constraint.kind !== "match") continue;
    if (best === undefined || valueCount(constraint.match) < valueCount(best.match)) best = constraint;
  }
  return best;
}

function rangeOf(equal: readonly KeyMatch[], limits: readonly Constraint[], settled: Term[], key: Key): KeyRange {
  let { low, high, prefix, notNull } = WHOLE;
  for (const limit of limits) {
    if (limit.kind === "low" && low === undefined) low = limit.bound;
    else if (limit.kind === "high" && high === undefined) high = limit.bound;
    else if (limit.kind === "prefix") prefix ??= limit.prefix;
    else if (limit.kind === "notNull") notNull = key.parts[equal.length].nullable;
    else continue;
    if (limit.settles) settled.push(limit.settles);
  }
  if (equal.length === 0 && !(low ?? high ?? prefix) && !notNull) return WHOLE;
  return { equal, low, high, prefix: (low ?? high) ? undefined : prefix, notNull };
}

function shareOf({ low, high, prefix, notNull }: KeyRange): number {
  if ((low && high) || prefix) return 1 / 64;
  return low || high ? 1 / 6 : notNull ? 0.9 : 1;
}

export function cheapest(methods: readonly LoopMethod[]): LoopMethod {
  return methods.reduce(
    (best: LoopMethod, method: LoopMethod): LoopMethod => (method.cost < best.cost ? method : best),
  );
}

/** An OR, with what each of its alternatives says about one table. */
export interface Alternatives {
  readonly branches: readonly (readonly Constraint[])[];
  /** For each alternative of a policy that no seek serves: what it asks that does not depend on the row. */
  readonly exceptions: readonly Expr[];
}

export function alternativesOf(term: Term, loop: Mask, masks: Masks, isPolicy = false): Alternatives | undefined {
  if (term.expr.kind !== "or" || term.volatile || (term.needs & loop) === 0n) return undefined;
  const branches: Constraint[][] = [];
  const exceptions: Expr[] = [];
  const add = (operand: Expr): void => {
    if (operand.kind === "or") {
      operand.operands.forEach(add);
      return;
    }
    const terms = conjuncts(operand).map((expr: Expr): Term => termOf(expr, masks));
    const constraints = constraintsOf(terms, masks).filter((each: Constraint): boolean => each.loop === loop);
    const fixed = isPolicy ? terms.filter(({ needs }: Term): boolean => needs === 0n) : [];
    const isIndexed = constraints.some(({ operand }: Constraint): boolean => leadsAKey(operand));
    if (fixed.length > 0 && !isIndexed) exceptions.push({ kind: "and", operands: exprsOf(fixed) });
    else branches.push(constraints);
  };
  add(term.expr);
  const isServed = branches.length > 0 && branches.every((branch: readonly Constraint[]): boolean => branch.length > 0);
  return isServed ? { branches, exceptions } : undefined;
}

function leadsAKey(operand: Expr): boolean {
  if (operand.kind !== "column") return false;
  const indexes = operand.source.table?.indexes ?? [];
  return (
    operand.column === ROWID || indexes.some(({ columns }: Index): boolean => columns[0].column === operand.column)
  );
}

/** One seek for each alternative. They only find candidates: the OR itself is still checked. */
export function unionMethod(
  table: TableFacts,
  { branches, exceptions }: Alternatives,
  shared: readonly Constraint[],
  ready: Mask,
): LoopMethod | undefined {
  const bestSeek = (usable: readonly Constraint[]): LoopMethod =>
    cheapest(table.keys.map((key: Key): LoopMethod => seekMethod(table, { ...key, covering: true }, usable)));
  const seeks: Seek[] = [];
  let cost = 0;
  let rows = 0;
  for (const branch of branches) {
    const usable = [...branch.filter((constraint: Constraint): boolean => within(constraint.needs, ready)), ...shared];
    const best = bestSeek(usable);
    if (best.plan.kind !== "seek" || best.plan.range === WHOLE) return undefined;
    seeks.push(best.plan);
    cost += best.cost + best.rows * (LOOKUP_COST + 1);
    rows += best.rows;
  }
  // Few callers are taken to be exceptions, so their seek adds nothing to the cost.
  const condition = concealed({ kind: "or", operands: exceptions }, table.from.table.name);
  const unless = exceptions.length > 0 ? { condition, seek: bestSeek(shared).plan as Seek } : undefined;
  const plan: Plan = { kind: "union", from: table.from, branches: seeks, unless };
  return { plan, setupCost: 0, cost, rows, settled: [], key: undefined, atMostOne: false };
}
