import { SqlError } from "../errors.ts";
import { exprsOf } from "../resolve/source.ts";
import {
  anyMoves,
  freeSourcesOfFrom,
  hasSubquery,
  isCorrelated,
  isVolatile,
  readsTables,
  sourcesOfFrom,
} from "../resolve/traverse.ts";
import type { Expr, From, JoinFrom, Query, SortKey, Source, SubqueryFrom, TableFrom } from "../resolve/tree.ts";
import { type Index, type IndexColumn, ROWID } from "../schema/objects.ts";
import { BINARY } from "../values/collation.ts";
import { Barrier } from "./barrier.ts";
import { HiddenOrder } from "./hidden-order.ts";
import { planJoin } from "./join-order.ts";
import { type Key, keysOf } from "./keys.ts";
import { filtered, type Hash, type HashKey, type Plan } from "./plan.ts";
import type { Planner } from "./planner.ts";
import { pushDown } from "./rewrites.ts";
import {
  type Alternatives,
  alternativesOf,
  cheapest,
  LOOKUP_COST,
  type LoopMethod,
  seekMethod,
  type TableFacts,
  unionMethod,
} from "./table-methods.ts";
import {
  type Constraint,
  constraintsOf,
  type Mask,
  type Masks,
  maskOf,
  selectivity,
  type Term,
  termOf,
  volatileConstraintsOf,
  within,
} from "./terms.ts";
import { isLeakproof } from "./view-barrier.ts";
import { virtualChoices } from "./virtual-methods.ts";

/** Smaller tables are all planned as if they had this size, so that a plan survives their first growth. */
const LEAST_ROWS = 1000;
const HASH_BUILD_COST = 6;
const HASH_PROBE_COST = 3;
const HASH_MATCHES = 20;

/** A table, a subquery, or a join that must be run as a whole, with the terms that may narrow it. */
export interface LoopInput {
  readonly from: From;
  readonly mask: Mask;
  readonly masks: Masks;
  readonly terms: readonly Term[];
  readonly constraints: readonly Constraint[];
  /** The keys that the join's rows should be sorted by. */
  readonly order: readonly SortKey[];
}

/** The ways to run one loop of a join. */
export interface LoopChoices {
  /** The loops that must be outside it. */
  readonly needs: Mask;
  /** `repeats`: the loop is expected to run more than once. */
  methods(ready: Mask, repeats: boolean): LoopMethod[];
}

export function choicesFor(planner: Planner, loop: LoopInput): LoopChoices {
  const { from } = loop;
  switch (from.kind) {
    case "table":
      return tableChoices(planner, from, loop);
    case "subquery":
      return subqueryChoices(planner, from, loop);
    case "virtual":
      return virtualChoices(planner, from, loop);
    case "recursion":
      return only({ ...simple(from, 1), atMostOne: true }, 0n);
    case "join":
      return from.type === "right" || from.type === "full"
        ? rightJoinChoices(planner, from, loop)
        : nestedChoices(planner, loop);
  }
}

function simple(plan: Plan, rows: number, cost: number = rows, settled: readonly Term[] = []): LoopMethod {
  return { plan, setupCost: 0, cost, rows, settled, key: undefined, atMostOne: false };
}

function only(method: LoopMethod, needs: Mask): LoopChoices {
  return { needs, methods: (): LoopMethod[] => [method] };
}

function usableConstraints({ constraints }: LoopInput, ready: Mask): Constraint[] {
  return constraints.filter((constraint: Constraint): boolean => within(constraint.needs, ready));
}

/** The terms that read this loop and nothing else that moves. */
function ownTerms({ terms, mask }: LoopInput): Term[] {
  return terms.filter((term: Term): boolean => term.needs === mask && !term.correlated && !term.volatile);
}

function tableRows(planner: Planner, { table, database }: Pick<TableFrom, "table" | "database">): number {
  return Math.max(table.rowCount ?? Math.max(planner.context.estimateRows(database, table), LEAST_ROWS), 1);
}

function tableChoices(planner: Planner, from: TableFrom, loop: LoopInput): LoopChoices {
  const barrier = from.barrier && new Barrier(from, loop.masks);
  const hiddenOrder = HiddenOrder.of(planner.context, from);
  const terms = barrier ? [...barrier.terms, ...loop.terms] : loop.terms;
  const table: TableFacts = { from, keys: keysOf(planner.context, from, terms), rows: tableRows(planner, from) };
  const ors = terms.flatMap(
    (term: Term): Alternatives | [] => alternativesOf(term, loop.mask, loop.masks, barrier?.terms.includes(term)) ?? [],
  );
  const guarded = (method: LoopMethod): LoopMethod => {
    const discreet = hiddenOrder ? hiddenOrder.withhold(method) : method;
    return barrier?.guard(discreet) ?? discreet;
  };
  const seeks = (constraints: readonly Constraint[]): LoopMethod[] => {
    const all = barrier ? [...barrier.constraints, ...constraints] : constraints;
    return table.keys.map((key: Key): LoopMethod => guarded(seekMethod(table, key, all)));
  };
  const drawn = volatileConstraintsOf(loop.terms, loop.masks);
  const methods = (ready: Mask, repeats: boolean): LoopMethod[] => {
    const usable = usableConstraints(loop, ready);
    const found = seeks([...usable, ...drawn.filter(({ needs }: Constraint): boolean => within(needs, ready))]);
    for (const alternatives of ors) {
      const union = unionMethod(table, alternatives, [...(barrier?.constraints ?? []), ...usable], ready);
      if (union !== undefined) found.push(guarded(union));
    }
    if (!repeats || from.indexedBy !== undefined) return found;
    const { keys, settled } = hashKeys(usable, loop.masks);
    const isServed = found.some((method: LoopMethod): boolean =>
      method.settled.some((term: Term): boolean => settled.includes(term)),
    );
    if (keys.length === 0 || isServed) return found;
    const own = ownTerms(loop);
    const input = cheapest(
      seeks(usable.filter(({ settles }: Constraint): boolean => settles !== undefined && own.includes(settles))),
    );
    return [...found, hashMethod(planner, input, loop, usable, false)];
  };
  return { needs: 0n, methods };
}

/** The equalities whose other side changes from one run of the loop to the next. */
function hashKeys(constraints: readonly Constraint[], masks: Masks): { keys: HashKey[]; settled: Term[] } {
  const keys: HashKey[] = [];
  const settled: Term[] = [];
  for (const constraint of constraints) {
    const { operand, affinity, collation, settles, needs } = constraint;
    if (constraint.kind !== "match" || constraint.match.kind !== "equal" || !collation || !settles) continue;
    if ((needs === 0n && !settles.correlated) || termOf(operand, masks).correlated) continue;
    keys.push({
      build: operand,
      probe: constraint.match.value,
      affinity,
      collation,
      matchesNull: constraint.match.matchesNull,
    });
    settled.push(settles);
  }
  return { keys, settled };
}

function hashMethod(
  planner: Planner,
  input: LoopMethod,
  loop: LoopInput,
  usable: readonly Constraint[],
  correlated: boolean,
): LoopMethod & { plan: Hash } {
  const own = ownTerms(loop);
  const checked = own.filter((term: Term): boolean => !input.settled.includes(term));
  const kept = checked.reduce((rows: number, term: Term): number => rows * selectivity(term), input.rows);
  const { keys, settled } = hashKeys(usable, loop.masks);
  const sources = sourcesOfFrom(loop.from);
  const rows = keys.length === 0 ? kept : (matchesPerProbe(planner, keys[0], input.rows) * kept) / input.rows;
  return {
    plan: { kind: "hash", input: filtered(input.plan, exprsOf(checked)), sources, keys, correlated },
    setupCost: input.cost + kept * HASH_BUILD_COST,
    // An index on the other table needs no memory, so where there is one the guess is made to favour it.
    cost: keys.some(probesFromIndex) ? Math.min(kept, HASH_MATCHES) * (1 + LOOKUP_COST) : HASH_PROBE_COST + rows / 2,
    rows,
    settled: [...own, ...settled],
    key: undefined,
    atMostOne: false,
  };
}

/** Most joins follow a foreign key, so that each row of the larger table meets one row of the smaller. */
function matchesPerProbe(planner: Planner, { probe }: HashKey, rows: number): number {
  const { table, database } = probe.kind === "column" ? probe.source : {};
  if (table === undefined || database === undefined) return Math.min(rows, HASH_MATCHES);
  return Math.max(1, rows / tableRows(planner, { table, database: database.index }));
}

function probesFromIndex({ probe }: HashKey): boolean {
  if (probe.kind !== "column" || probe.source.table === undefined) return false;
  return (
    probe.column === ROWID ||
    probe.source.table.indexes.some((index: Index): boolean => index.columns[0].column === probe.column && !index.where)
  );
}

function subqueryChoices(
  planner: Planner,
  { source, query: original, common, isBarrier }: SubqueryFrom,
  loop: LoopInput,
): LoopChoices {
  const shared = common !== undefined && (common.uses > 1 || common.materialized) ? common : undefined;
  const mayEnter = ({ expr }: Term): boolean => !hasSubquery(expr) && (!isBarrier || isLeakproof(expr, source));
  const pushed = shared ? [] : ownTerms(loop).filter(mayEnter);
  const query = pushed.reduce((result: Query, term: Term): Query => pushDown(result, source, term.expr), original);
  const correlated = isCorrelated(original);
  const { plan, rows, cost } = planner.plan(query, correlated);
  // A table might change before a late row is computed from it.
  const lazy = query.kind === "recursive" && !readsTables(query);
  const scan = (kept: typeof common): Plan => ({ kind: "subquery", source, plan, kept, correlated, lazy });
  const streamed = simple(scan(shared), rows, cost + rows);
  const sought = shared ? undefined : soughtInParts(planner, source, query, loop, mayEnter);
  const whole = (ready: Mask, repeats: boolean): LoopMethod[] => {
    if (ready === 0n && (!repeats || correlated)) return [streamed];
    const stored: LoopMethod = {
      ...simple(scan(shared ?? { uses: 1, materialized: true }), rows),
      setupCost: cost + rows * 2,
    };
    const hashed = hashMethod(planner, streamed, loop, usableConstraints(loop, ready), correlated);
    return hashed.plan.keys.length > 0 ? [stored, hashed] : [stored];
  };
  const methods = (ready: Mask, repeats: boolean): LoopMethod[] =>
    sought && within(sought.needs, ready) ? [...whole(ready, repeats), sought.method] : whole(ready, repeats);
  return { needs: 0n, methods };
}

/** Runs a UNION ALL anew for each outer row, with the comparisons to that row inside, where its tables' indexes serve them. */
function soughtInParts(
  planner: Planner,
  source: Source,
  union: Query,
  { constraints, mask }: LoopInput,
  mayEnter: (term: Term) => boolean,
): { method: LoopMethod; needs: Mask } | undefined {
  if (!isUnionOfTables(union)) return undefined;
  const terms = new Set<Term>();
  for (const { needs, settles } of constraints) {
    if (settles && (needs !== 0n || settles.correlated) && mayEnter(settles)) terms.add(settles);
  }
  let [query, needs] = [union, 0n];
  for (const term of terms) {
    query = pushDown(query, source, term.expr);
    needs |= term.needs & ~mask;
  }
  if (query === union) return undefined;
  const { plan, rows, cost } = planner.plan(query, false);
  return {
    method: simple({ kind: "subquery", source, plan, kept: undefined, correlated: true }, rows, cost + rows),
    needs,
  };
}

/** Such a query gives the same rows at each run, and holds no subquery whose planning would double at every level. */
function isUnionOfTables(query: Query): boolean {
  const isPlain = (expr: Expr): boolean => !isVolatile(expr) && !hasSubquery(expr);
  return (
    query.kind === "compound" &&
    query.operators.every((operator: string): boolean => operator === "UNION ALL") &&
    query.parts.every(
      (part: Query): boolean =>
        part.kind === "select" &&
        part.from?.kind === "table" &&
        !(part.grouping ?? part.distinct) &&
        part.windows.length === 0 &&
        part.outputs.every(isPlain) &&
        part.where.every(isPlain),
    )
  );
}

/** The right side of a LEFT JOIN that is itself a join: all of the ON clause is applied inside it. */
function nestedChoices(planner: Planner, { from, terms }: LoopInput): LoopChoices {
  const { plan, rows, cost } = planJoin(planner, from, exprsOf(terms), undefined, true);
  return only(simple(plan, rows, cost, terms), 0n);
}

/** For an ON without an equality: a seek in the right table that beats trying each row, and the keys of that table's rows. */
function planFinder(
  planner: Planner,
  { right, on }: JoinFrom,
  scanCost: number,
): { plan: Plan; keys: HashKey[] } | undefined {
  if (right.kind !== "table") return undefined;
  // The whole ON is checked again on what the finder finds.
  const repeatable = on.filter((condition: Expr): boolean => !isVolatile(condition));
  const { plan, cost } = planJoin(planner, right, repeatable, undefined, false);
  if (cost >= scanCost) return undefined;
  const columns = right.table.clusteredIndex?.columns.map(({ column }: IndexColumn): number => column) ?? [ROWID];
  const keys = columns.map((column: number): HashKey => {
    const expr: Expr = { kind: "column", source: right.source, column };
    return { build: expr, probe: expr, affinity: "none", collation: BINARY, matchesNull: false };
  });
  return { plan, keys };
}

function rightJoinChoices(planner: Planner, join: JoinFrom, outer: LoopInput): LoopChoices {
  const leftSources = sourcesOfFrom(join.left);
  const rightSources = sourcesOfFrom(join.right);
  const free = freeSourcesOfFrom(join.right);
  if (leftSources.some((source: Source): boolean => free.has(source))) {
    throw new SqlError("table-function argument references tables to its left across a RIGHT JOIN");
  }
  const freeOnLeft = freeSourcesOfFrom(join.left);
  if (rightSources.some((source: Source): boolean => freeOnLeft.has(source))) {
    throw new SqlError("table-function argument references tables to its right");
  }
  const masks = new Map<Source, Mask>();
  for (const source of leftSources) masks.set(source, 1n);
  for (const source of rightSources) masks.set(source, 2n);
  const full = join.type === "full";
  const isOnRight = (expr: Expr): boolean => termOf(expr, masks).needs === 2n;
  const right = planJoin(planner, join.right, full ? [] : exprsOf(ownTerms(outer)).filter(isOnRight), undefined, false);
  const left = planJoin(planner, join.left, [], undefined, false);
  const terms = join.on.map((expr: Expr): Term => termOf(expr, masks));
  const { keys, settled } = hashKeys(
    constraintsOf(terms, masks).filter(({ loop }: Constraint): boolean => loop === 2n),
    masks,
  );
  const finder = keys.length === 0 ? planFinder(planner, join, right.cost) : undefined;
  const hash: Hash = {
    kind: "hash",
    input: right.plan,
    sources: rightSources,
    keys: finder?.keys ?? keys,
    correlated: anyMoves(free),
  };
  const conditions = finder ? [] : exprsOf(terms.filter((term: Term): boolean => !settled.includes(term)));
  const plan: Plan = {
    kind: "rightJoin",
    left: left.plan,
    leftSources,
    finder: finder?.plan,
    right: hash,
    conditions,
    full,
  };
  const rows = keys.length > 0 ? left.rows + right.rows : left.rows * right.rows;
  const method = simple(plan, rows, left.cost + right.cost + rows * HASH_BUILD_COST);
  const correlated = anyMoves(freeSourcesOfFrom(join));
  const needs = maskOf(freeSourcesOfFrom(join), outer.masks);
  const methods = (ready: Mask): LoopMethod[] =>
    ready === 0n || needs !== 0n
      ? [method]
      : [hashMethod(planner, method, outer, usableConstraints(outer, ready), correlated)];
  return { needs, methods };
}
