import { releaseBuffer } from "../bytes/release-buffer.ts";
import { charge, STEPS } from "../meter.ts";
import { BINARY } from "../values/collation.ts";
import { hashValues, randomSeed } from "../values/hash.ts";
import type { Collation, Value } from "../values/value.ts";
import { ScratchIndex } from "./scratch-tree.ts";
import type { Session } from "./session.ts";

const FIRST_SLOTS = 256;
const MAX_LOAD = 3 / 4;
/** The slots may take this fraction of the page cache. */
const CACHE_SHARE = 4;

/**
 * Distinct keys in scratch, in the order in which they came, with a few bytes in memory for each. A key that is new
 * is told without a read and written at the end, where a B-tree by key would read and write a page for it.
 */
export class KeyDirectory {
  private readonly collations: readonly Collation[];
  /** Each entry is a key's number, from 1, and then the key. */
  private readonly index: ScratchIndex;
  /** The low bits are a key's number, or 0 for none. The rest are the bits of its hash that did not choose the slot. */
  private slots: Int32Array = new Int32Array(FIRST_SLOTS);
  private size = 0;
  private readonly seed = randomSeed();
  private readonly entry: Value[] = [null];

  /** Each collation must have a `fold`. */
  constructor(session: Session, collations: readonly Collation[]) {
    this.collations = collations;
    this.index = new ScratchIndex(session, [BINARY, ...collations]);
    this.index.cache.hold(this.slots.byteLength);
  }

  has(key: readonly Value[]): boolean {
    const { slots } = this;
    const mask = slots.length - 1;
    const hash = hashValues(this.seed, key, this.collations);
    for (let at = hash & mask; slots[at] !== 0; at = (at + 1) & mask) {
      if (((slots[at] ^ hash) & ~mask) !== 0) continue;
      charge(STEPS.spilledKey);
      if (this.index.cursor.seekExact(this.entryOf(slots[at] & mask, key), this.entry.length)) return true;
    }
    return false;
  }

  /** Takes a key that it does not have. False means that it is full. */
  add(key: readonly Value[]): boolean {
    if (this.size >= this.slots.length * MAX_LOAD && !this.grow()) return false;
    charge(2 * STEPS.spilledKey);
    this.index.cursor.append(this.entryOf(++this.size, key));
    this.place(this.size, key);
    return true;
  }

  close(): void {
    this.index.cache.hold(-this.slots.byteLength);
    releaseBuffer(this.slots);
    this.index.close();
  }

  private entryOf(number: number, key: readonly Value[]): Value[] {
    const { entry } = this;
    entry[0] = number;
    for (let at = 0; at < this.collations.length; at++) entry[at + 1] = key[at];
    return entry;
  }

  private place(number: number, key: readonly Value[]): void {
    const { slots } = this;
    const mask = slots.length - 1;
    const hash = hashValues(this.seed, key, this.collations);
    let at = hash & mask;
    while (slots[at] !== 0) at = (at + 1) & mask;
    slots[at] = (hash & ~mask) | number;
  }

  /** The slots keep too little of each hash to move it, so the keys are read again. */
  private grow(): boolean {
    const { slots } = this;
    const { cursor, cache } = this.index;
    if (2 * slots.byteLength * CACHE_SHARE > cache.budget) return false;
    cache.hold(slots.byteLength);
    this.slots = new Int32Array(2 * slots.length);
    releaseBuffer(slots);
    for (let found = cursor.first(), number = 1; found; found = cursor.next()) {
      this.place(number++, cursor.values().slice(1));
    }
    return true;
  }
}
