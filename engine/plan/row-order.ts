import { sameExpr } from "../resolve/equality.ts";
import { isVolatile } from "../resolve/traverse.ts";
import type { SortKey } from "../resolve/tree.ts";
import { unwrapped } from "./flatten.ts";
import type { KeyPart } from "./keys.ts";
import type { KeyMatch, Plan, Seek, WantedOrder } from "./plan.ts";
import { isSingle, type LoopMethod } from "./table-methods.ts";
import { type Constraint, type Mask, type Masks, needsOf, storedAffinity, within } from "./terms.ts";

/** How far the loops placed so far deliver the wanted order. */
export interface Progress {
  /** The keys that they do not yet account for. */
  readonly pending: readonly SortKey[];
  /** Each of their rows has its own value of the other keys, so that a further loop can refine the order. */
  readonly open: boolean;
}

/** Leaves out the keys that have one value in all rows. */
export function startOrder({ keys }: WantedOrder, constraints: readonly Constraint[], masks: Masks): Progress {
  const isFixed = ({ expr, collation }: SortKey): boolean => {
    if (needsOf(expr, masks) === 0n) return !isVolatile(expr);
    // An equality on a virtual table's hidden column passes an argument, and says nothing of the column's values.
    const operand = unwrapped(expr);
    if (operand.kind === "column" && operand.source.columns[operand.column]?.hidden) return false;
    return constraints.some((constraint: Constraint): boolean => {
      if (constraint.kind !== "match" || !isSingle(constraint.match) || constraint.needs !== 0n) return false;
      if (constraint.affinity !== "none" && constraint.affinity !== storedAffinity(expr)) return false;
      return (constraint.collation ?? collation) === collation && sameExpr(constraint.operand, expr);
    });
  };
  return { pending: keys.filter((key: SortKey): boolean => !isFixed(key)), open: true };
}

function isPart(key: SortKey, part: KeyPart): boolean {
  return (part.collation ?? key.collation) === key.collation && sameExpr(unwrapped(key.expr), part.expr);
}

/** How a seek must run to give an order. */
export type Direction = Pick<Seek, "backwards" | "nullsHigh">;

const FORWARDS: Direction = { backwards: false, nullsHigh: false };

/** A seek may lie under the filter of its barrier. */
export function directed(plan: Plan, direction: Direction): Plan {
  if (plan.kind === "filter") return { ...plan, input: directed(plan.input, direction) };
  return plan.kind === "seek" ? { ...plan, ...direction } : plan;
}

/** Adds a loop, and says which way it must run. `ready` includes that loop. */
export function advanceOrder(
  progress: Progress,
  wanted: WantedOrder,
  method: LoopMethod,
  ready: Mask,
  masks: Masks,
): Progress & { readonly direction: Direction | undefined } {
  if (!progress.open || progress.pending.length === 0)
    return { pending: progress.pending, open: false, direction: undefined };
  let pending = [...progress.pending];
  const direction = { ...FORWARDS };
  if (method.order?.every((key: SortKey, at: number): boolean => key === pending[at]))
    pending.splice(0, method.order.length);
  const open = method.atMostOne || follow(pending, wanted, method, direction);
  const isDecided = ({ expr }: SortKey): boolean => within(needsOf(expr, masks), ready) && !isVolatile(expr);
  if (open && wanted.grouped) pending = pending.filter((key: SortKey): boolean => !isDecided(key));
  while (open && pending.length > 0 && isDecided(pending[0])) pending.shift();
  return { pending, open, direction };
}

/** Takes from `pending` the keys that a seek's own order gives. True if no two of its rows agree in those. */
function follow(
  pending: SortKey[],
  { grouped }: WantedOrder,
  { key, plan: whole }: LoopMethod,
  direction: { backwards: boolean; nullsHigh: boolean },
): boolean {
  const plan = whole.kind === "filter" ? whole.input : whole;
  if (key === undefined || plan.kind !== "seek") return false;
  const { equal, low, high, prefix, notNull } = plan.range;
  const isLimited = notNull || (low ?? high ?? prefix) !== undefined;
  let hasDirection = false;
  let mayRepeat = false;
  for (const [position, part] of key.parts.entries()) {
    const match: KeyMatch | undefined = equal[position];
    const excludesNull = match ? match.kind !== "equal" || !match.matchesNull : position === equal.length && isLimited;
    const nullable = part.nullable && !excludesNull;
    const found = pending.findIndex((each: SortKey): boolean => isPart(each, part));
    const isNext = found === 0 || (found > 0 && grouped);
    const varies = match === undefined || !isSingle(match);
    if (varies && !isNext) return false;
    if (varies && !grouped) {
      const { descending, nullsFirst } = pending[0];
      const backwards = descending !== part.descending;
      const nullsHigh = nullable && nullsFirst === descending;
      if ((hasDirection && backwards !== direction.backwards) || (nullsHigh && position !== equal.length)) return false;
      hasDirection = true;
      direction.backwards = backwards;
      direction.nullsHigh ||= nullsHigh;
    }
    if (isNext) pending.splice(found, 1);
    mayRepeat ||= nullable;
    if (position + 1 === key.uniqueAt && !mayRepeat) break;
  }
  return true;
}

/** How many of the leading keys the rows are in order of. Rows that need only be grouped have all or none. */
export function sortedKeys({ keys, grouped }: WantedOrder, { pending }: Progress): number {
  if (pending.length === 0) return keys.length;
  return grouped ? 0 : keys.indexOf(pending[0]);
}

export function costOfDisorder(wanted: WantedOrder, progress: Progress, rows: number): number {
  if (progress.pending.length === 0) return 0;
  if (wanted.rowCost !== undefined) return rows * wanted.rowCost;
  const isPartial = sortedKeys(wanted, progress) > 0;
  return rows * (2 + Math.log2(rows + 1) * (isPartial ? 0.1 : 0.6));
}
