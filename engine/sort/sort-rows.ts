import { charge, STEPS } from "../meter.ts";
import { lowerCode } from "../values/ascii-case.ts";
import { BINARY, NOCASE } from "../values/collation.ts";
import { type Value, WholeReal } from "../values/value.ts";
import { KeyedPositions } from "./radix.ts";
import {
  BIG_INTEGERS,
  BLOBS,
  classKey,
  DOUBLES,
  doubleKey,
  flipOf,
  MAX_STEPS,
  NULLS,
  NUMBERS,
  SIGN,
  SMALL_INTEGERS,
  TEXTS,
} from "./sort-keys.ts";
import { compareRows, type Row, type SortColumn } from "./sort-order.ts";

/** Below this many rows, typed arrays cost more to make than they save. */
const FEW_ROWS = 48;
/** Below this many tied rows, comparing them beats making keys for them. */
const FEW_TIES = 4;

const FIRST_SURROGATE = 0xd800;
const AFTER_SURROGATES = 0xe000;

/** The rows in order. Rows with equal keys stay as they came. */
export function sortRows(rows: Row[], order: readonly SortColumn[]): Row[] {
  if (rows.length < FEW_ROWS) return rows.sort((left, right) => compareRows(left, right, order));
  const positions = sortedPositions(rows, order);
  const sorted = rows.slice();
  for (let index = 0; index < sorted.length; index++) sorted[index] = rows[positions[index]];
  return sorted;
}

/** The positions of the rows, in their order. */
export function sortedPositions(rows: readonly Row[], order: readonly SortColumn[]): Int32Array {
  return new RowSort(rows, order).sorted();
}

/**
 * Sorts by 32 bits of the first column at a time, then sorts each group of ties by the next 32 bits or the next
 * column. That touches each row a few times, where comparing would touch it some seventeen times in 100,000.
 * Whatever has no such keys (blobs, a user's collation) is compared instead.
 */
class RowSort {
  private readonly rows: readonly Row[];
  private readonly order: readonly SortColumn[];
  private readonly keyed: KeyedPositions;

  constructor(rows: readonly Row[], order: readonly SortColumn[]) {
    this.rows = rows;
    this.order = order;
    this.keyed = new KeyedPositions(rows.length);
  }

  sorted(): Int32Array {
    const { positions } = this.keyed;
    this.byColumn(0, positions.length, 0, 0);
    return positions;
  }

  private byColumn(start: number, end: number, column: number, steps: number): void {
    if (column === this.order.length) return;
    if (end - start < FEW_TIES || steps > MAX_STEPS) {
      this.byComparing(start, end, column);
      return;
    }
    const kinds = this.survey(start, end, column);
    const { collation } = this.order[column];
    if (kinds === NULLS) this.byColumn(start, end, column + 1, steps + 1);
    else if (kinds === SMALL_INTEGERS) this.byKeysThenNextColumn(start, end, column, steps);
    else if ((kinds & ~(SMALL_INTEGERS | DOUBLES)) === 0) this.byDoubles(start, end, column, steps);
    else if ((kinds & ~NUMBERS) === 0) this.byRoughNumbers(start, end, column);
    else if (kinds === TEXTS && (collation === BINARY || collation === NOCASE))
      this.byText(start, end, column, 0, steps);
    else if (kinds === TEXTS || kinds === BLOBS) this.byComparing(start, end, column);
    else this.byStorageClass(start, end, column, steps);
  }

  /** The kinds of value in the column. If they are all small integers, it has also made their keys. */
  private survey(start: number, end: number, column: number): number {
    const { rows } = this;
    const { keys, positions } = this.keyed;
    const flip = flipOf(this.order[column]);
    let kinds = 0;
    for (let index = start; index < end; index++) {
      const value = rows[positions[index]][column];
      if (typeof value === "number") keys[index] = value ^ flip;
      kinds |= kindOf(value);
    }
    return kinds;
  }

  private byStorageClass(start: number, end: number, column: number, steps: number): void {
    const { keys, positions } = this.keyed;
    for (let index = start; index < end; index++) {
      const kind = kindOf(this.rows[positions[index]][column]);
      keys[index] = classKey(kind, this.order[column]);
    }
    this.keyed.sort(start, end);
    for (let from = start, to = start; from < end; from = to) {
      to = this.keyed.endOfTies(from, end);
      this.byColumn(from, to, column, steps + 1);
    }
  }

  private byKeysThenNextColumn(start: number, end: number, column: number, steps: number): void {
    this.keyed.sort(start, end);
    if (column + 1 === this.order.length) return;
    for (let from = start, to = start; from < end; from = to) {
      to = this.keyed.endOfTies(from, end);
      if (to - from > 1) this.byColumn(from, to, column + 1, steps + 1);
    }
  }

  private byDoubles(start: number, end: number, column: number, steps: number): void {
    this.keyDoubles(start, end, column, true);
    this.keyed.sort(start, end);
    for (let from = start, to = start; from < end; from = to) {
      to = this.keyed.endOfTies(from, end);
      if (to - from === 1) continue;
      this.keyDoubles(from, to, column, false);
      this.byKeysThenNextColumn(from, to, column, steps + 1);
    }
  }

  /** A huge integer is not exact as a double, but rounding keeps the order of those that it leaves apart. */
  private byRoughNumbers(start: number, end: number, column: number): void {
    this.keyDoubles(start, end, column, true);
    this.keyed.sort(start, end);
    for (let from = start, to = start; from < end; from = to) {
      to = this.keyed.endOfTies(from, end);
      if (to - from > 1) this.byComparing(from, to, column);
    }
  }

  private keyDoubles(start: number, end: number, column: number, highHalf: boolean): void {
    const { rows } = this;
    const { keys, positions } = this.keyed;
    const flip = flipOf(this.order[column]);
    for (let index = start; index < end; index++) {
      const value = rows[positions[index]][column] as number | bigint | WholeReal;
      keys[index] = doubleKey(typeof value === "object" ? value.value : Number(value), highHalf) ^ flip;
    }
  }

  /** For texts that are equal before `offset`. */
  private byText(start: number, end: number, column: number, offset: number, steps: number): void {
    let bits = 8;
    if (!this.keyTexts(start, end, column, offset, bits)) {
      bits = 16;
      if (!this.keyTexts(start, end, column, offset, bits)) {
        this.byComparing(start, end, column);
        return;
      }
    }
    this.keyed.sort(start, end);
    const flip = flipOf(this.order[column]);
    for (let from = start, to = start; from < end; from = to) {
      to = this.keyed.endOfTies(from, end);
      if (to - from === 1) continue;
      const ended = ((this.keyed.keys[from] ^ flip) & ((1 << bits) - 1)) === 0;
      if (ended) this.byColumn(from, to, column + 1, steps + 1);
      else if (to - from < FEW_TIES || steps > MAX_STEPS) this.byComparing(from, to, column);
      else this.byText(from, to, column, offset + 32 / bits, steps + 1);
    }
  }

  /** Packs units of `bits` each, with zeros after the end. Fails on a unit that would not sort rightly that way. */
  private keyTexts(start: number, end: number, column: number, offset: number, bits: number): boolean {
    const { rows } = this;
    const { keys, positions } = this.keyed;
    const flip = flipOf(this.order[column]) ^ SIGN;
    const folds = this.order[column].collation === NOCASE;
    const stop = offset + 32 / bits;
    for (let index = start; index < end; index++) {
      const text = rows[positions[index]][column] as string;
      const length = Math.min(text.length, stop);
      let key = 0;
      for (let at = offset, shift = 32 - bits; at < length; at++, shift -= bits) {
        const unit = text.charCodeAt(at);
        if (unit === 0 || unit >> bits !== 0 || (unit >= FIRST_SURROGATE && unit < AFTER_SURROGATES)) return false;
        key |= (folds ? lowerCode(unit) : unit) << shift;
      }
      keys[index] = key ^ flip;
    }
    return true;
  }

  private byComparing(start: number, end: number, column: number): void {
    const { rows, order } = this;
    const { positions } = this.keyed;
    if (end - start >= FEW_TIES) {
      charge(Math.ceil((end - start) * Math.log2(end - start) * STEPS.comparison));
      const group = Array.from(positions.subarray(start, end));
      group.sort((left, right) => compareRows(rows[left], rows[right], order, column));
      positions.set(group, start);
      return;
    }
    for (let index = start + 1; index < end; index++) {
      const position = positions[index];
      let to = index;
      for (; to > start && compareRows(rows[positions[to - 1]], rows[position], order, column) > 0; to--) {
        positions[to] = positions[to - 1];
      }
      positions[to] = position;
    }
  }
}

function kindOf(value: Value): number {
  if (typeof value === "number") return (value | 0) === value ? SMALL_INTEGERS : DOUBLES;
  if (typeof value === "string") return TEXTS;
  if (value === null) return NULLS;
  if (typeof value === "bigint") return BIG_INTEGERS;
  return value instanceof WholeReal ? DOUBLES : BLOBS;
}
