import { releaseBuffer } from "../bytes/release-buffer.ts";
import { readVarint, skipVarint } from "../bytes/varint.ts";
import { BLOB_TYPE, INT64_TYPE, isNullType, readNumber, valueSize } from "../record/record.ts";
import { lowerCode } from "../values/ascii-case.ts";
import { BINARY, NOCASE } from "../values/collation.ts";
import { unpackRow } from "./packed-rows.ts";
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
import type { Row, SortColumn } from "./sort-order.ts";
import { sortedPositions } from "./sort-rows.ts";

const KEY_BYTES = 4;

/** The bytes that sorting takes for each row. */
export const SORTING_BYTES = 28;

/**
 * Sorts packed rows where they lie, 32 bits at a time as `sortRows` does. Reading one buffer is much quicker than
 * following each row to its strings. Only rows whose keys have no such bits are unpacked.
 */
export class RecordSort {
  private readonly bytes: Uint8Array;
  private readonly starts: Int32Array;
  private readonly order: readonly SortColumn[];
  private readonly keyed: KeyedPositions;
  /** For each row, the serial type and then the offset of its value in the column that it was last sorted by. */
  private readonly fields: Int32Array;

  constructor(bytes: Uint8Array, starts: Int32Array, order: readonly SortColumn[]) {
    this.bytes = bytes;
    this.starts = starts;
    this.order = order;
    this.keyed = new KeyedPositions(starts.length);
    this.fields = new Int32Array(2 * starts.length);
  }

  /** Puts the starts in the order of their rows. Rows with equal keys stay as they came. */
  sort(): void {
    const { starts } = this;
    const { positions, keys } = this.keyed;
    this.byColumn(0, starts.length, 0, 0);
    for (let index = 0; index < starts.length; index++) keys[index] = starts[positions[index]];
    starts.set(keys);
    releaseBuffer(this.fields);
    releaseBuffer(new Uint8Array(positions.buffer));
  }

  private byColumn(start: number, end: number, column: number, steps: number): void {
    if (column === this.order.length || end - start < 2) return;
    const kinds = steps > MAX_STEPS ? BIG_INTEGERS : this.survey(start, end, column);
    const { collation } = this.order[column];
    if (kinds === NULLS) this.byColumn(start, end, column + 1, steps + 1);
    else if (kinds === SMALL_INTEGERS) this.byKeys(start, end, column + 1, steps);
    else if ((kinds & ~(SMALL_INTEGERS | DOUBLES)) === 0) this.byDoubles(start, end, column, steps);
    else if (kinds === BLOBS || (kinds === TEXTS && collation === BINARY))
      this.byBytes(start, end, column, 0, false, steps);
    else if (kinds === TEXTS && collation === NOCASE) this.byBytes(start, end, column, 0, true, steps);
    else if (kinds === TEXTS || (kinds & ~NUMBERS) === 0) this.byValues(start, end);
    else this.byStorageClass(start, end, column, steps);
  }

  /** Finds the column in each row, and gives the kinds of value in it. It also makes the keys of small integers. */
  private survey(start: number, end: number, column: number): number {
    const { bytes, starts, fields } = this;
    const { keys, positions } = this.keyed;
    const flip = flipOf(this.order[column]);
    let kinds = 0;
    for (let index = start; index < end; index++) {
      const row = positions[index];
      const record = skipVarint(bytes, starts[row]);
      let at = record + readVarint(bytes, record);
      let typeAt = skipVarint(bytes, record);
      for (let skipped = 0; skipped < column; skipped++, typeAt = skipVarint(bytes, typeAt)) {
        at += valueSize(readVarint(bytes, typeAt));
      }
      const type = readVarint(bytes, typeAt);
      const kind = kindOf(type);
      fields[2 * row] = type;
      fields[2 * row + 1] = at;
      if (kind === SMALL_INTEGERS) keys[index] = readNumber(bytes, at, type) ^ flip;
      kinds |= kind;
    }
    return kinds;
  }

  /** Sorts by the keys, and then each group of ties by a column. */
  private byKeys(start: number, end: number, nextColumn: number, steps: number): void {
    const { keyed } = this;
    keyed.sort(start, end);
    if (nextColumn === this.order.length) return;
    for (let from = start, to = start; from < end; from = to) {
      to = keyed.endOfTies(from, end);
      if (to - from > 1) this.byColumn(from, to, nextColumn, steps + 1);
    }
  }

  private byStorageClass(start: number, end: number, column: number, steps: number): void {
    const { keys, positions } = this.keyed;
    for (let index = start; index < end; index++) {
      const kind = kindOf(this.fields[2 * positions[index]]);
      keys[index] = classKey(kind, this.order[column]);
    }
    this.byKeys(start, end, column, steps);
  }

  private byDoubles(start: number, end: number, column: number, steps: number): void {
    const { keyed } = this;
    this.keyDoubles(start, end, column, true);
    keyed.sort(start, end);
    for (let from = start, to = start; from < end; from = to) {
      to = keyed.endOfTies(from, end);
      if (to - from === 1) continue;
      this.keyDoubles(from, to, column, false);
      this.byKeys(from, to, column + 1, steps + 1);
    }
  }

  private keyDoubles(start: number, end: number, column: number, highHalf: boolean): void {
    const { bytes, fields } = this;
    const { keys, positions } = this.keyed;
    const flip = flipOf(this.order[column]);
    for (let index = start; index < end; index++) {
      const field = 2 * positions[index];
      keys[index] = doubleKey(readNumber(bytes, fields[field + 1], fields[field]), highHalf) ^ flip;
    }
  }

  /** For texts or blobs that are equal before `offset`. */
  private byBytes(start: number, end: number, column: number, offset: number, folds: boolean, steps: number): void {
    const { keyed } = this;
    if (steps > MAX_STEPS || !this.keyBytes(start, end, column, offset, folds)) {
      this.byValues(start, end);
      return;
    }
    keyed.sort(start, end);
    const flip = flipOf(this.order[column]);
    for (let from = start, to = start; from < end; from = to) {
      to = keyed.endOfTies(from, end);
      if (to - from === 1) continue;
      if (((keyed.keys[from] ^ flip) & 0xff) === 0) this.byColumn(from, to, column + 1, steps + 1);
      else this.byBytes(from, to, column, offset + KEY_BYTES, folds, steps + 1);
    }
  }

  /** Packs bytes, with zeros after the end. It fails on a zero byte, which could not be told from those. */
  private keyBytes(start: number, end: number, column: number, offset: number, folds: boolean): boolean {
    const { bytes, fields } = this;
    const { keys, positions } = this.keyed;
    const flip = flipOf(this.order[column]) ^ SIGN;
    for (let index = start; index < end; index++) {
      const field = 2 * positions[index];
      const first = fields[field + 1];
      const stop = first + Math.min((fields[field] - BLOB_TYPE) >> 1, offset + KEY_BYTES);
      let key = 0;
      for (let at = first + offset, shift = 24; at < stop; at++, shift -= 8) {
        const byte = bytes[at];
        if (byte === 0) return false;
        key |= (folds ? lowerCode(byte) : byte) << shift;
      }
      keys[index] = key ^ flip;
    }
    return true;
  }

  private byValues(start: number, end: number): void {
    const { bytes, starts, order } = this;
    const { keys, positions } = this.keyed;
    const rows: Row[] = [];
    for (let index = start; index < end; index++) rows.push(unpackRow(bytes, starts[positions[index]], order.length));
    const sorted = sortedPositions(rows, order);
    // Once the array is old, it would keep the young rows alive even when it is dead.
    rows.length = 0;
    for (let index = start; index < end; index++) keys[index] = positions[start + sorted[index - start]];
    for (let index = start; index < end; index++) positions[index] = keys[index];
  }
}

function kindOf(type: number): number {
  if (type >= BLOB_TYPE) return type & 1 ? TEXTS : BLOBS;
  if (isNullType(type)) return NULLS;
  return type === INT64_TYPE ? BIG_INTEGERS : valueSize(type) > KEY_BYTES ? DOUBLES : SMALL_INTEGERS;
}
