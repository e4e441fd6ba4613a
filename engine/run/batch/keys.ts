import { BINARY } from "../../values/collation.ts";
import { finishText, hashNumber, hashValue, TEXT_PRIME } from "../../values/hash.ts";
import type { Collation, Value } from "../../values/value.ts";
import { HashedKeys, type KeyTable } from "../key-table.ts";
import { REFUSAL } from "./refusal.ts";
import type { Selection } from "./selection.ts";
import { NULL_END, NUMBERS, TEXTS, type Vector } from "./vector.ts";
import { type Ints, ints, type Workspace } from "./workspace.ts";

/** Sets each selected row's hash to what `hashValues` gives for its key. */
export function hashKeys(
  seed: number,
  keys: readonly Vector[],
  collations: readonly Collation[],
  { rows, count }: Selection,
  hashes: Int32Array,
): void {
  if (count > 0) hashes.fill(seed, rows[0], rows[count - 1] + 1);
  for (let column = 0; column < keys.length; column++) {
    const vector = keys[column];
    const collation = collations[column];
    if (vector.form <= NUMBERS) hashNumbers(vector.numbers, rows, count, hashes);
    else if (vector.form === TEXTS && collation === BINARY) hashTexts(vector, rows, count, hashes);
    else
      for (let at = 0; at < count; at++)
        hashes[rows[at]] = hashValue(hashes[rows[at]], vector.valueAt(rows[at]), collation);
  }
}

function hashNumbers(numbers: Float64Array, rows: Int32Array, count: number, hashes: Int32Array): void {
  for (let at = 0; at < count; at++) {
    const row = rows[at];
    const number = numbers[row];
    hashes[row] = Number.isNaN(number) ? hashValue(hashes[row], null, BINARY) : hashNumber(hashes[row], number);
  }
}

/** In ASCII, the bytes are the units that a string's hash is made of. */
function hashTexts(vector: Vector, rows: Int32Array, count: number, hashes: Int32Array): void {
  const { bytes, starts, ends } = vector;
  for (let place = 0; place < count; place++) {
    const row = rows[place];
    const start = starts[row];
    const end = ends[row];
    let hash = hashes[row];
    let seen = 0;
    for (let at = start; at < end; at++) {
      const byte = bytes[at];
      seen |= byte;
      hash = Math.imul(hash ^ byte, TEXT_PRIME);
    }
    hashes[row] =
      seen < 0x80 && end !== NULL_END
        ? finishText(hash, end - start)
        : hashValue(hashes[row], vector.valueAt(row), BINARY);
  }
}

/** Looks up the keys of a batch in the tables of the row path, so that both paths can fill and read one table. */
export class KeyFinder {
  private readonly found: Ints;

  constructor(workspace: Workspace) {
    this.found = ints(workspace);
  }

  /** Makes sure that `find` will not be refused for lack of memory. */
  reserve(size: number): void {
    this.found.reserve(size);
  }

  /** Gives each selected row the number of its key, or -1. */
  find(table: KeyTable, keys: readonly Vector[], selection: Selection): Int32Array {
    if (!(table instanceof HashedKeys)) throw REFUSAL;
    const { rows, count, size } = selection;
    const { slots, collations, keys: stored, width } = table;
    const mask = slots.length - 2;
    const found = this.found.reserve(size);
    hashKeys(table.seed, keys, collations, selection, found);
    // The first key with the row's hash is nearly always the row's own. It is checked below, a column at a time.
    for (let place = 0; place < count; place++) {
      const row = rows[place];
      const hash = found[row];
      let at = hash & mask;
      while (slots[at] !== 0 && slots[at + 1] !== hash) at = (at + 2) & mask;
      found[row] = slots[at] - 1;
    }
    for (let column = 0; column < width; column++) {
      const vector = keys[column];
      const collation = collations[column];
      const isNumeric = vector.form <= NUMBERS;
      const isText = vector.form === TEXTS;
      const { bytes, starts, ends } = vector;
      for (let place = 0; place < count; place++) {
        const row = rows[place];
        if (found[row] < 0) continue;
        const key = stored[found[row] * width + column];
        if (isNumeric && typeof key === "number" && key === vector.numbers[row]) continue;
        if (isText && typeof key === "string" && spells(bytes, starts[row], ends[row], key)) continue;
        if (vector.compareAt(row, key, collation) !== 0) found[row] = table.find(keyAt(keys, row, []));
      }
    }
    return found;
  }
}

/** Whether the bytes are the text, and that is ASCII. */
function spells(bytes: Uint8Array, start: number, end: number, text: string): boolean {
  const { length } = text;
  if (end - start !== length) return false;
  let odd = 0;
  for (let at = 0; at < length; at++) {
    const byte = bytes[start + at];
    odd |= (byte ^ text.charCodeAt(at)) | (byte & 0x80);
  }
  return odd === 0;
}

export function hasKey(keys: readonly Vector[], row: number, table: KeyTable, id: number): boolean {
  const { width, collations } = table;
  let column = 0;
  while (column < width && keys[column].compareAt(row, table.keys[id * width + column], collations[column]) === 0)
    column++;
  return column === width;
}

export function keyAt(keys: readonly Vector[], row: number, key: Value[]): Value[] {
  for (let column = 0; column < keys.length; column++) key[column] = keys[column].valueAt(row);
  return key;
}
