import { isBuiltIn } from "../functions/registry.ts";
import { sameExpr, sameKeys } from "../resolve/equality.ts";
import { exprsOf } from "../resolve/source.ts";
import { isRedrawn, isVolatile, reads, sourcesOfFrom } from "../resolve/traverse.ts";
import type { ColumnKey, Expr, Grouping, HeldValue, Select, SortKey, Source } from "../resolve/tree.ts";
import type { Index } from "../schema/objects.ts";
import { holding, holdingOf, sourcesOfHeld } from "./holding.ts";
import { type JoinPlan, planJoin } from "./join-order.ts";
import { relativeWidth } from "./keys.ts";
import { filtered, type Group, type Plan, type QueryPlan, type WantedOrder } from "./plan.ts";
import type { Planned, Planner } from "./planner.ts";
import { rewrite } from "./rewrites.ts";

/** What a row costs in a hash table of groups: less than fetching it through an index that has the order. */
const HASHING_COST = 3;
const ROWS_PER_GROUP = 10;

/** Rows that are ready for the result columns, and the order that they are known to have. */
interface Stage {
  readonly plan: Plan;
  readonly rows: number;
  readonly cost: number;
  readonly order: readonly SortKey[];
}

type Scan = (wanted: WantedOrder | undefined, extra?: Expr) => JoinPlan;

export function planSelect(planner: Planner, original: Select, repeated: boolean): Planned {
  const select = rewrite(original);
  const { from, grouping, windows, distinct, orderBy, outputs } = select;
  const { ofRows, ofGroups, ofWindows } = holdingOf(select);
  const sources = from ? sourcesOfFrom(from, sourcesOfHeld(ofRows)) : sourcesOfHeld(ofRows);
  const scan = scanOf(planner, select, ofRows, repeated);
  const windowOrder = windows.length > 0 ? [...windows[0].partitionBy, ...windows[0].orderBy] : undefined;

  let stage: Stage;
  let adjacent = false;
  if (grouping !== undefined) {
    stage = planGroups(select, grouping, sources, scan, ofGroups);
    sources.push(grouping.source, ...sourcesOfHeld(ofGroups));
  } else if (distinct !== undefined && windowOrder === undefined && orderBy.length === 0) {
    const keys = outputs.map(
      (expr: Expr, index: number): SortKey => ({
        expr,
        collation: distinct[index],
        descending: false,
        nullsFirst: true,
      }),
    );
    const join = scan({ keys, grouped: true, rowCost: HASHING_COST });
    adjacent = join.sorted === keys.length;
    stage = { ...join, order: [] };
  } else {
    const keys = windowOrder ?? orderBy;
    const join = scan({ keys, grouped: false, rowCost: undefined });
    stage = { ...join, order: keys.slice(0, join.sorted) };
  }

  for (const window of windows) {
    const keys = [...window.partitionBy, ...window.orderBy];
    const presorted = commonPrefix(keys, stage.order) === keys.length && !exprsOf(keys).some(isRedrawn);
    const plan: Plan = { kind: "window", input: stage.plan, sources: [...sources], window, presorted };
    stage = {
      plan,
      rows: stage.rows,
      cost: stage.cost + stage.rows * HASHING_COST,
      order: presorted ? stage.order : keys,
    };
    sources.push(window.source);
  }
  stage = { ...stage, plan: holding(stage.plan, ofWindows) };
  return { plan: planResults(select, stage, adjacent), rows: stage.rows, cost: stage.cost };
}

/** Plans FROM and WHERE. The conditions that read a held value are checked after the join, where the value is held. */
function scanOf(planner: Planner, select: Select, held: readonly HeldValue[], repeated: boolean): Scan {
  const { from } = select;
  const isLate = (condition: Expr): boolean => held.some(({ source }: HeldValue): boolean => reads(condition, source));
  const where = select.where.filter((condition: Expr): boolean => !isLate(condition));
  return (wanted: WantedOrder | undefined, extra?: Expr): JoinPlan => {
    const join =
      from === undefined
        ? { plan: filtered({ kind: "once" }, where), rows: 1, cost: 1, sorted: wanted?.keys.length ?? 0 }
        : planJoin(planner, from, extra ? [...where, extra] : where, wanted, repeated);
    return held.length === 0
      ? join
      : { ...join, plan: filtered(holding(join.plan, held), select.where.filter(isLate)) };
  };
}

function commonPrefix(wanted: readonly SortKey[], known: readonly SortKey[]): number {
  let count = 0;
  while (count < wanted.length && count < known.length && sameKeys([wanted[count]], [known[count]])) count++;
  return count;
}

function planResults(
  { outputs: results, distinct, orderBy, grouping }: Select,
  stage: Stage,
  adjacent: boolean,
): QueryPlan {
  const presorted = grouping?.keys.length === 0 ? orderBy.length : commonPrefix(orderBy, stage.order);
  const outputs = [...results];
  const keys = (presorted === orderBy.length ? [] : orderBy).map(
    ({ expr, collation, descending, nullsFirst }: SortKey): ColumnKey => {
      const found = outputs.findIndex((output: Expr): boolean => sameExpr(output, expr) && !isRedrawn(expr));
      return { column: found >= 0 ? found : outputs.push(expr) - 1, collation, descending, nullsFirst };
    },
  );
  let plan: QueryPlan = { kind: "project", input: stage.plan, outputs };
  if (distinct !== undefined) plan = { kind: "distinct", input: plan, collations: distinct, adjacent };
  return keys.length === 0 ? plan : { kind: "order", input: plan, keys, presorted, width: results.length };
}

function planGroups(
  select: Select,
  original: Grouping,
  sources: readonly Source[],
  scan: Scan,
  held: readonly HeldValue[],
): Stage {
  const { orderBy, limit } = select;
  // As in SQLite, groups take the directions of an ORDER BY of the same length, which often saves that sort.
  const keys = original.keys.map((key: SortKey, index: number): SortKey => {
    const descending = orderBy.length === original.keys.length && orderBy[index].descending;
    return { ...key, descending, nullsFirst: !descending };
  });
  const grouping: Grouping = { ...original, keys };
  const finish = (join: JoinPlan, method: Group["method"], order: readonly SortKey[]): Stage => {
    const plan: Plan = { kind: "group", input: join.plan, sources: [...sources], grouping, method };
    const rows = keys.length === 0 ? 1 : Math.max(1, join.rows / ROWS_PER_GROUP);
    return {
      plan: filtered(holding(plan, held), grouping.having),
      rows,
      cost: join.cost + join.rows * HASHING_COST,
      order,
    };
  };
  if (keys.length === 0) {
    const count = planCount(select, grouping);
    if (count !== undefined) return { plan: filtered(count, grouping.having), rows: 1, cost: 1, order: [] };
    const extreme = select.held ? undefined : scanToExtreme(select, grouping, sources, scan);
    return extreme ? finish({ ...extreme, rows: 1 }, "first", []) : finish(scan(undefined), "all", []);
  }
  const grouped = orderBy.length === 0 || commonPrefix(orderBy, keys) < orderBy.length;
  const join = scan({ keys, grouped, rowCost: limit === undefined ? HASHING_COST : undefined });
  return join.sorted < keys.length ? finish(join, "hash", keys) : finish(join, "stream", grouped ? [] : keys);
}

/** `count(*)` of a whole table adds up the cells of its narrowest tree. As in SQLite, INDEXED BY has no say. */
function planCount(
  { from, where, outputs, orderBy, windows }: Select,
  { calls, source, having }: Grouping,
): Plan | undefined {
  if (
    from?.kind !== "table" ||
    from.barrier !== undefined ||
    where.length + orderBy.length + windows.length + having.length > 0
  )
    return undefined;
  const [call] = calls;
  if (
    calls.length !== 1 ||
    !isBuiltIn(call.definition) ||
    call.definition.name !== "count" ||
    call.args.length > 0 ||
    call.filter
  )
    return undefined;
  if (!outputs.every((output: Expr): boolean => output.kind === "column" && output.source === source)) return undefined;
  let index: Index | undefined;
  for (const other of from.table.indexes) {
    if (other.where === undefined && relativeWidth(other) < (index ? relativeWidth(index) : 1)) index = other;
  }
  return { kind: "count", from, index, source };
}

/** A lone `min` or `max` needs one row, if some index gives its argument in order. */
function scanToExtreme(
  { outputs, windows }: Select,
  { calls, having }: Grouping,
  sources: readonly Source[],
  scan: Scan,
): JoinPlan | undefined {
  if (calls.length !== 1) return undefined;
  const [{ definition, args, filter, collation }] = calls;
  if (!isBuiltIn(definition) || (definition.name !== "min" && definition.name !== "max") || filter) return undefined;
  const descending = definition.name === "max";
  const keys = [{ expr: args[0], collation, descending, nullsFirst: !descending }];
  // Seeking past NULLs would lose the row that other columns show when there is nothing else.
  const readsRow = (expr: Expr): boolean => sources.some((source: Source): boolean => reads(expr, source));
  const showsRow = windows.length > 0 || outputs.some(readsRow) || having.some(readsRow);
  const notNull: Expr | undefined = showsRow ? undefined : { kind: "isNull", operand: args[0], not: true };
  const join = scan({ keys, grouped: false, rowCost: undefined }, notNull);
  const seeksOrder = join.sorted === 1 && args[0].kind !== "literal" && !isVolatile(args[0]);
  return seeksOrder ? join : undefined;
}
