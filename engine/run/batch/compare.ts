import { BINARY } from "../../values/collation.ts";
import type { Collation } from "../../values/value.ts";
import type { Selection } from "./selection.ts";
import { NULL_END, NUMBERS, TEXTS, type Vector } from "./vector.ts";

/** Whether a row is kept when its left side is less than, equal to and greater than its right, as 0 or 1. */
export type Outcomes = readonly [less: number, equal: number, greater: number];

/** Keeps the rows whose two values have a wanted order. A row with a NULL is dropped, unless `comparesNull` is set. */
export function keepByOrder(
  selection: Selection,
  left: Vector,
  right: Vector,
  outcomes: Outcomes,
  collation: Collation,
  comparesNull: boolean,
): void {
  const { rows, count } = selection;
  const [less, equal, greater] = outcomes;
  let kept = 0;
  if (!comparesNull && left.form <= NUMBERS && right.form <= NUMBERS) {
    kept = keepNumbers(rows, count, left.numbers, right.numbers, less, equal, greater);
  } else if (!comparesNull && left.form === TEXTS && right.form === TEXTS && collation === BINARY) {
    kept =
      less === greater
        ? keepEqualTexts(rows, count, left, right, equal === 1)
        : keepTexts(rows, count, left, right, outcomes);
  } else {
    for (let at = 0; at < count; at++) {
      const row = rows[at];
      if (!comparesNull && (left.isNullAt(row) || right.isNullAt(row))) continue;
      const order = left.compareAt(row, right.valueAt(row), collation);
      rows[kept] = row;
      kept += order < 0 ? less : order > 0 ? greater : equal;
    }
  }
  selection.count = kept;
}

/** Whether two vectors have equal values in two rows. NULL equals nothing. */
export function areEqual(left: Vector, row: number, right: Vector, other: number, collation: Collation): boolean {
  if (left.form <= NUMBERS && right.form <= NUMBERS) return left.numbers[row] === right.numbers[other];
  if (left.form === TEXTS && right.form === TEXTS && collation === BINARY) {
    const end = left.ends[row];
    const otherEnd = right.ends[other];
    return (
      (end | otherEnd) >= 0 && sameBytes(left.bytes, left.starts[row], end, right.bytes, right.starts[other], otherEnd)
    );
  }
  return !left.isNullAt(row) && !right.isNullAt(other) && left.compareAt(row, right.valueAt(other), collation) === 0;
}

/** The loop has no branch on the data, which the processor would often guess wrongly. */
function keepNumbers(
  rows: Int32Array,
  count: number,
  a: Float64Array,
  b: Float64Array,
  less: number,
  equal: number,
  greater: number,
): number {
  let kept = 0;
  for (let at = 0; at < count; at++) {
    const row = rows[at];
    const x = a[row];
    const y = b[row];
    rows[kept] = row;
    kept += (+(x < y) & less) | (+(x === y) & equal) | (+(x > y) & greater);
  }
  return kept;
}

function sameBytes(
  a: Uint8Array,
  start: number,
  end: number,
  b: Uint8Array,
  otherStart: number,
  otherEnd: number,
): boolean {
  if (end - start !== otherEnd - otherStart) return false;
  // Keys that differ tend to share their start.
  for (let at = end - 1, other = otherEnd - 1; at >= start; at--, other--) if (a[at] !== b[other]) return false;
  return true;
}

function keepEqualTexts(rows: Int32Array, count: number, left: Vector, right: Vector, wantsEqual: boolean): number {
  const { bytes, starts, ends } = left;
  const { bytes: otherBytes, starts: otherStarts, ends: otherEnds } = right;
  let kept = 0;
  for (let at = 0; at < count; at++) {
    const row = rows[at];
    if (ends[row] === NULL_END || otherEnds[row] === NULL_END) continue;
    if (sameBytes(bytes, starts[row], ends[row], otherBytes, otherStarts[row], otherEnds[row]) === wantsEqual)
      rows[kept++] = row;
  }
  return kept;
}

function keepTexts(
  rows: Int32Array,
  count: number,
  left: Vector,
  right: Vector,
  [less, equal, greater]: Outcomes,
): number {
  const { bytes, starts, ends } = left;
  const { bytes: otherBytes, starts: otherStarts, ends: otherEnds } = right;
  let kept = 0;
  for (let at = 0; at < count; at++) {
    const row = rows[at];
    const end = ends[row];
    const otherEnd = otherEnds[row];
    if (end === NULL_END || otherEnd === NULL_END) continue;
    let own = starts[row];
    let other = otherStarts[row];
    while (own < end && other < otherEnd && bytes[own] === otherBytes[other]) {
      own++;
      other++;
    }
    const order = own < end && other < otherEnd ? bytes[own] - otherBytes[other] : end - own - (otherEnd - other);
    rows[kept] = row;
    kept += (+(order < 0) & less) | (+(order === 0) & equal) | (+(order > 0) & greater);
  }
  return kept;
}
