// An expression can give another value than it did when its index entry was made: `cos` and `exp` round differently
// from one math library to the next, and versions of SQLite print reals differently. Such an entry is stale, not lost.
import type { IndexCursor } from "../../btree/index-cursor.ts";
import { charge, STEPS } from "../../meter.ts";
import { EXPRESSION, type Index, type IndexColumn } from "../../schema/objects.ts";
import { BINARY } from "../../values/collation.ts";
import { compareValues } from "../../values/compare.ts";
import { real, storageClass, type Value, WholeReal } from "../../values/value.ts";

/** In units in the last place. SQLite calls a real that is this near imprecise. */
const ROUNDING_ERRORS: readonly bigint[] = [0n, -1n, 1n, -2n, 2n];
const REACH_GROWTH = 8;

/** Whether the column's value is computed anew each time, and not copied from the stored row. */
export function isComputed({ table }: Index, { column }: IndexColumn): boolean {
  return column === EXPRESSION || table.columns[column]?.generated?.stored === false;
}

/** Goes to the entry that differs from `entry` only in how its computed reals are rounded. */
export function seekImpreciseEntry(cursor: IndexCursor, index: Index, entry: readonly Value[]): boolean {
  const sought = [...entry];
  const seekFrom = (start: number): boolean => {
    const at = entry.findIndex(
      (value: Value, position: number): boolean =>
        position >= start && storageClass(value) === "real" && isComputed(index, index.columns[position]),
    );
    if (at < 0) return cursor.seekExact(sought, sought.length);
    return realsNear(entry[at]).some((value: Value): boolean => {
      charge(STEPS.writtenIndexEntry);
      sought[at] = value;
      return cursor.seekExact(sought, at + 1) && seekFrom(at + 1);
    });
  };
  return seekFrom(0);
}

/** Goes to the entry of the same row as `entry`, whatever it has computed. The search widens from where it should be. */
export function seekStaleEntry(cursor: IndexCursor, index: Index, entry: readonly Value[]): boolean {
  if (seekImpreciseEntry(cursor, index, entry)) return true;
  const isOfRow = (column: IndexColumn, at: number): boolean =>
    isComputed(index, column) || compareValues(cursor.column(at) ?? null, entry[at], BINARY) === 0;
  for (let reach = 1, hasMore = true; hasMore; reach *= REACH_GROWTH) {
    hasMore = false;
    for (const forwards of [true, false]) {
      let isOnEntry = forwards ? cursor.seekAbove(entry, entry.length) : cursor.seekBelow(entry, entry.length);
      for (let passed = 0; isOnEntry && passed < reach; passed++) {
        charge(1);
        if (index.columns.every(isOfRow)) return true;
        isOnEntry = forwards ? cursor.next() : cursor.previous();
      }
      hasMore ||= isOnEntry;
    }
  }
  return false;
}

function realsNear(value: Value): Value[] {
  const [bits] = new BigInt64Array(Float64Array.of(value instanceof WholeReal ? value.value : Number(value)).buffer);
  const near = new Float64Array(BigInt64Array.from(ROUNDING_ERRORS, (error: bigint): bigint => bits + error).buffer);
  return [...near].filter((number: number): boolean => !Number.isNaN(number)).map(real);
}
