// Sieves that drop rows which an operator above would only look at and pass over.
import { isBuiltInCollation } from "../../functions/registry.ts";
import type { Expr } from "../../resolve/tree.ts";
import { compareRows, nullsComeFirst, type SortColumn } from "../../sort/sort-order.ts";
import { type Collation, type Value, WholeReal } from "../../values/value.ts";
import type { KeySet } from "../key-set.ts";
import { compileKernels } from "./kernels.ts";
import { KeyFinder } from "./keys.ts";
import type { Scope } from "./scope.ts";
import type { Kernel, Selection, Sieve } from "./selection.ts";
import { NUMBERS, type Vector } from "./vector.ts";

/** Compiles a sieve over the rows of a SELECT, given its result columns. */
export type Shortcut = (scope: Scope, outputs: readonly Expr[]) => Sieve | undefined;

/** What a top-N sort tells the batches below it. */
export interface Cutoff {
  wanted: number;
  /** The first key of the last row that it has room for, once it has that many. */
  worst: Value | undefined;
}

/** For DISTINCT. */
export function skipSeen(seen: KeySet, collations: readonly Collation[]): Shortcut {
  return (scope: Scope, outputs: readonly Expr[]): Sieve | undefined => {
    const keys = collations.every(isBuiltInCollation)
      ? compileKernels(scope, outputs.slice(0, collations.length))
      : undefined;
    if (keys === undefined) return undefined;
    const finder = new KeyFinder(scope.batches.workspace);
    return (selection: Selection): void => {
      const vectors = keys.map((key: Kernel): Vector => key(selection));
      selection.keepBySign(finder.find(seen.table, vectors, selection), true);
    };
  };
}

/** For ORDER BY with a LIMIT. `columns` are the places of the keys among the outputs. */
export function skipWorse(cutoff: Cutoff, columns: readonly number[], order: SortColumn): Shortcut {
  return (scope: Scope, outputs: readonly Expr[]): Sieve | undefined => {
    // The later keys are computed only for the errors that they may raise.
    const exprs = columns.map((column: number): Expr => outputs[column]);
    const computed = exprs.filter((expr: Expr, at: number): boolean => at === 0 || expr.kind !== "column");
    const keys = isBuiltInCollation(order.collation) ? compileKernels(scope, computed) : undefined;
    if (keys === undefined) return undefined;
    return (selection: Selection): void => {
      const { worst, wanted } = cutoff;
      if (worst === undefined && selection.count <= 2 * wanted) return;
      const [first] = keys.map((key: Kernel): Vector => key(selection));
      if (worst !== undefined) selection.count = keepUpTo(worst, first, order, selection);
      // In rows that get ever better, as times do for "the latest ten", each would beat the sort's worst.
      if (selection.count > 2 * wanted)
        selection.count = keepUpTo(worstOfLast(wanted, first, order, selection), first, order, selection);
    };
  };
}

function worstOfLast(wanted: number, vector: Vector, order: SortColumn, { rows, count }: Selection): Value {
  let worst = [vector.valueAt(rows[count - 1])];
  for (let at = count - wanted; at < count - 1; at++) {
    const key = [vector.valueAt(rows[at])];
    if (compareRows(key, worst, [order]) > 0) worst = key;
  }
  return worst[0];
}

function keepUpTo(worst: Value, vector: Vector, order: SortColumn, { rows, count }: Selection): number {
  const sign = order.descending ? -1 : 1;
  const nullsFirst = nullsComeFirst(order);
  const bound = worst instanceof WholeReal ? worst.value : worst;
  let kept = 0;
  if (vector.form <= NUMBERS && typeof bound === "number") {
    const { numbers } = vector;
    for (let at = 0; at < count; at++) {
      const number = numbers[rows[at]];
      if (sign * number <= sign * bound || (nullsFirst && Number.isNaN(number))) rows[kept++] = rows[at];
    }
    return kept;
  }
  for (let at = 0; at < count; at++) {
    const row = rows[at];
    const isKept = vector.isNullAt(row)
      ? nullsFirst || worst === null
      : worst === null
        ? !nullsFirst
        : sign * vector.compareAt(row, worst, order.collation) <= 0;
    if (isKept) rows[kept++] = row;
  }
  return kept;
}
