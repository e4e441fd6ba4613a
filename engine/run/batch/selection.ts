import type { Vector } from "./vector.ts";
import { type Ints, ints, NO_INTS, type Workspace } from "./workspace.ts";

/** A compiled expression over a batch. Its result lasts until its next call. It is never called with no rows. */
export type Kernel = (selection: Selection) => Vector;
/** A compiled condition over a batch: it drops the rows for which it does not hold. It is never called with no rows. */
export type Sieve = (selection: Selection) => void;

/** Some rows of a batch, in ascending order. */
export class Selection {
  rows: Int32Array = NO_INTS;
  count = 0;
  /** How many rows the batch has in all. */
  size = 0;
  private readonly slab: Ints;

  constructor(workspace: Workspace) {
    this.slab = ints(workspace);
  }

  /** Selects the rows from `first` up to `end`, in a batch of `size` rows. */
  span(first: number, end: number, size: number): this {
    const rows = this.resize(end - first, size);
    for (let row = first; row < end; row++) rows[row - first] = row;
    return this;
  }

  /** Selects the rows that stand in another selection from `first` up to `end`. */
  copy(other: Selection, first: number = 0, end: number = other.count): this {
    this.resize(end - first, other.size).set(other.rows.subarray(first, end));
    return this;
  }

  /** Drops the rows of another selection, which must all be in this one. */
  remove(other: Selection): void {
    const { rows, count } = this;
    const { rows: dropped, count: droppedCount } = other;
    if (droppedCount === 0) return;
    let kept = 0;
    for (let at = 0, next = 0; at < count; at++) {
      if (next < droppedCount && rows[at] === dropped[next]) next++;
      else rows[kept++] = rows[at];
    }
    this.count = kept;
  }

  /** Keeps the rows whose mark is negative, or those whose mark is not. */
  keepBySign(marks: Int32Array, negative: boolean): void {
    const { rows, count } = this;
    const flip = negative ? 0 : 1;
    let kept = 0;
    for (let at = 0; at < count; at++) {
      const row = rows[at];
      rows[kept] = row;
      kept += (marks[row] >>> 31) ^ flip;
    }
    this.count = kept;
  }

  sift(sieves: readonly Sieve[]): this {
    for (let at = 0; at < sieves.length && this.count > 0; at++) sieves[at](this);
    return this;
  }

  private resize(count: number, size: number): Int32Array {
    this.rows = this.slab.reserve(size);
    this.count = count;
    this.size = size;
    return this.rows;
  }
}
