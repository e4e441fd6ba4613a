import type { KeyColumn } from "../record/key.ts";
import { compareValues } from "../values/compare.ts";
import type { Collation, Value } from "../values/value.ts";

export interface SortColumn extends KeyColumn {
  /** Where NULLs go. Unless it is said, they count as the least value. */
  readonly nulls?: "first" | "last" | undefined;
}

export type Row = Value[];

export function ascending(collations: readonly Collation[]): KeyColumn[] {
  return collations.map((collation: Collation): KeyColumn => ({ collation, descending: false }));
}

export function nullsComeFirst({ nulls, descending }: SortColumn): boolean {
  return nulls === undefined ? !descending : nulls === "first";
}

/** Compares the key columns of two rows, from column `from` on. */
export function compareRows(left: Row, right: Row, order: readonly SortColumn[], from: number = 0): number {
  for (let index = from; index < order.length; index++) {
    const column = order[index];
    const a = left[index];
    const b = right[index];
    if (a === b) continue;
    if (a === null || b === null) return (a === null) === nullsComeFirst(column) ? -1 : 1;
    const result = compareValues(a, b, column.collation);
    if (result !== 0) return column.descending ? -result : result;
  }
  return 0;
}
