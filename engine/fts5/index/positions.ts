import { readVarint, skipVarint } from "../../bytes/varint.ts";
import { allocate, LARGE_VALUE } from "../../meter.ts";
import { type ByteList, grown } from "../bytes.ts";
import { damaged } from "../damage.ts";

// A stored position list gives each token's distance from the one before in its column, plus 2. A 1 and a column's
// number start each column but the first. With `detail=column`, the list has the columns in place of the offsets.
export const COLUMN_MARK = 1;
export const OFFSET_BIAS = 2;

/** A position is its column times this, plus its offset. No NEAR can reach from one column to the next. */
export const COLUMN_SPAN = 2 ** 32;
const MAX_OFFSET = 2 ** 31 - 1;

/** For each column, whether a search looks in it. */
export type ColumnSet = readonly boolean[];

export function columnOf(position: number): number {
  return Math.floor(position / COLUMN_SPAN);
}

export function offsetOf(position: number): number {
  return position >>> 0;
}

/** Room for the offsets of a column, in a position that is a small integer. */
const SMALL_SPAN = 2 ** 20;
const SHORT_LIST = SMALL_SPAN >> 8;

/**
 * Whether a token of the second stored list comes right after one of the first. It stops at the first such pair and
 * decodes nothing into memory. It is undefined if it meets a varint of several bytes, or anything odd.
 */
export function isFollowed(
  first: Uint8Array,
  firstStart: number,
  firstEnd: number,
  second: Uint8Array,
  secondStart: number,
  secondEnd: number,
): boolean | undefined {
  if (firstEnd - firstStart > SHORT_LIST || secondEnd - secondStart > SHORT_LIST) return undefined;
  let wanted = 1;
  let found = 0;
  let secondAt = secondStart;
  for (let firstAt = firstStart; firstAt < firstEnd; ) {
    let value = first[firstAt++];
    if (value === COLUMN_MARK && firstAt + 1 < firstEnd && first[firstAt] < 0x80) {
      wanted = first[firstAt] * SMALL_SPAN + 1;
      value = first[firstAt + 1];
      firstAt += 2;
    }
    if (value < OFFSET_BIAS || value >= 0x80) return undefined;
    for (wanted += value - OFFSET_BIAS; found < wanted; found += value - OFFSET_BIAS) {
      if (secondAt >= secondEnd) return false;
      value = second[secondAt++];
      if (value === COLUMN_MARK && secondAt + 1 < secondEnd && second[secondAt] < 0x80) {
        found = second[secondAt] * SMALL_SPAN;
        value = second[secondAt + 1];
        secondAt += 2;
      }
      if (value < OFFSET_BIAS || value >= 0x80) return undefined;
    }
    if (found === wanted) return true;
  }
  return false;
}

/** Where a term or a phrase is in one row, in rising order. */
export class Positions {
  items: Float64Array = new Float64Array(8);
  count = 0;

  reserve(count: number): void {
    if (count <= this.items.length) return;
    if (8 * count >= LARGE_VALUE) allocate(8 * count);
    this.items = grown(this.items, count);
  }

  push(position: number): void {
    this.reserve(this.count + 1);
    this.items[this.count++] = position;
  }

  /** Adds those of a stored list that are in the chosen columns. */
  decode(list: Uint8Array, start: number, end: number, columnCount: number, columns: ColumnSet | undefined): void {
    if (this.count + end - start > this.items.length) this.reserve(this.count + end - start);
    const { items } = this;
    let { count } = this;
    let base = 0;
    let offset = 0;
    let wanted = columns === undefined || columns[0];
    for (let at = start; at < end; ) {
      let value = list[at++];
      if (value >= 0x80) {
        value = readVarint(list, at - 1);
        at = skipVarint(list, at - 1);
      }
      if (value >= OFFSET_BIAS) {
        offset += value - OFFSET_BIAS;
        if (offset > MAX_OFFSET) throw damaged();
        if (wanted) items[count++] = base + offset;
        continue;
      }
      const column = readVarint(list, at);
      if (value !== COLUMN_MARK || at >= end || column >= columnCount || column * COLUMN_SPAN < base) throw damaged();
      at = skipVarint(list, at);
      base = column * COLUMN_SPAN;
      offset = 0;
      wanted = columns === undefined || columns[column];
    }
    this.count = count;
  }

  /** Puts in order what several lists have added, and drops repeats. */
  sort(): void {
    const { items } = this;
    let count = 0;
    if (this.count > 16) items.subarray(0, this.count).sort();
    for (let index = 0; index < this.count; index++) {
      const position = items[index];
      let place = count;
      while (place > 0 && items[place - 1] > position) place--;
      if (place > 0 && items[place - 1] === position) continue;
      for (let to = count++; to > place; to--) items[to] = items[to - 1];
      items[place] = position;
    }
    this.count = count;
  }

  encode(list: ByteList): void {
    list.length = 0;
    for (let index = 0, previous = 0; index < this.count; previous = this.items[index++]) {
      const column = columnOf(this.items[index]);
      if (column !== columnOf(previous)) {
        list.byte(COLUMN_MARK);
        list.varint(column);
        previous = column * COLUMN_SPAN;
      }
      list.varint(this.items[index] - previous + OFFSET_BIAS);
    }
  }
}
