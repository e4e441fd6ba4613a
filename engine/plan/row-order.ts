import { isVolatile, sameExpr } from "../resolve/traverse.ts";
import type { SortKey } from "../resolve/tree.ts";
import { unwrapped } from "./flatten.ts";
import type { KeyPart } from "./keys.ts";
import type { WantedOrder } from "./plan.ts";
import { type Access, isSingle } from "./table-access.ts";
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

/** Adds a loop, and says which way it must run. `ready` includes that loop. */
export function advanceOrder(
  progress: Progress,
  wanted: WantedOrder,
  access: Access,
  ready: Mask,
  masks: Masks,
): Progress & { readonly backwards: boolean } {
  const pending = [...progress.pending];
  if (!progress.open || pending.length === 0) return { pending, open: false, backwards: false };
  const { distinct, backwards } = access.atMostOne
    ? { distinct: true, backwards: false }
    : follow(pending, wanted, access);
  const isDecided = ({ expr }: SortKey): boolean => within(needsOf(expr, masks), ready) && !isVolatile(expr);
  if (distinct && wanted.grouped)
    return { pending: pending.filter((key: SortKey): boolean => !isDecided(key)), open: true, backwards };
  while (distinct && pending.length > 0 && isDecided(pending[0])) pending.shift();
  return { pending, open: distinct, backwards };
}

/** Takes from `pending` the keys that a seek's own order gives. */
function follow(
  pending: SortKey[],
  wanted: WantedOrder,
  { key, plan }: Access,
): { distinct: boolean; backwards: boolean } {
  if (key === undefined || plan.kind !== "seek") return { distinct: false, backwards: false };
  const { equal, low, high, notNull } = plan.range;
  let backwards: boolean | undefined;
  let mayRepeat = false;
  let count = 0;
  for (const part of key.parts) {
    const match = equal[count];
    const excludesNull = match
      ? match.kind !== "equal" || !match.matchesNull
      : count === equal.length && Boolean(low ?? high ?? notNull);
    const nullable = part.nullable && !excludesNull;
    const found = pending.findIndex((each: SortKey): boolean => isPart(each, part));
    if (match === undefined || !isSingle(match)) {
      if (found < 0 || (found > 0 && !wanted.grouped)) break;
      const { descending, nullsFirst } = pending[found];
      const reversed = descending !== part.descending;
      if (!wanted.grouped && ((nullable && nullsFirst === descending) || (backwards ?? reversed) !== reversed)) break;
      if (!wanted.grouped) backwards = reversed;
    }
    if (found === 0 || (found > 0 && wanted.grouped)) pending.splice(found, 1);
    mayRepeat ||= nullable;
    count++;
    if (count === key.parts.length || (count === key.uniqueAt && !mayRepeat))
      return { distinct: true, backwards: backwards ?? false };
  }
  return { distinct: false, backwards: backwards ?? false };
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
