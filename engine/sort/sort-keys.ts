// The 32-bit keys by which rows and packed rows are sorted.
import { nullsComeFirst, type SortColumn } from "./sort-order.ts";

/** Bounds a sort's recursion, on texts with very long equal starts and on keys of very many columns. */
export const MAX_STEPS = 48;

// What a column holds. In this order they sort, except that the three kinds of number mix.
export const NULLS = 1;
export const SMALL_INTEGERS = 2;
export const DOUBLES = 4;
export const BIG_INTEGERS = 8;
export const NUMBERS: number = SMALL_INTEGERS | DOUBLES | BIG_INTEGERS;
export const TEXTS = 16;
export const BLOBS = 32;

export const SIGN: number = 1 << 31;

const word = new DataView(new ArrayBuffer(8));

/** A mask that reverses the order of keys in a descending column. */
export function flipOf({ descending }: SortColumn): number {
  return descending ? -1 : 0;
}

/** Orders one kind of value among the others. */
export function classKey(kind: number, column: SortColumn): number {
  if (kind === NULLS) return nullsComeFirst(column) ? -2 * BLOBS : 2 * BLOBS;
  return (kind & NUMBERS ? NUMBERS : kind) ^ flipOf(column);
}

/** The bits of doubles sort as integers do, once those of negative ones are inverted. */
export function doubleKey(value: number, highHalf: boolean): number {
  // Adding zero turns -0 into 0.
  word.setFloat64(0, value + 0);
  const high = word.getInt32(0);
  const negative = high >> 31;
  return highHalf ? high ^ (negative & ~SIGN) : word.getInt32(4) ^ negative ^ SIGN;
}
