import { charge, chargeScan, STEPS } from "../meter.ts";
import { compareValues } from "../values/compare.ts";
import { areHashable, hashValues, randomSeed } from "../values/hash.ts";
import { bytesOf } from "../values/heap-size.ts";
import type { Collation, Value } from "../values/value.ts";
import { emptyRow } from "./binding.ts";
import { Allowance } from "./memory.ts";
import type { Resource, Runtime } from "./runtime.ts";

const FIRST_CAPACITY = 16;
const NO_SLOTS = new Int32Array(2);
/** A key's share of the slots, which are between a quarter and half full. */
const SLOT_BYTES = 24;

/** Numbers distinct keys from 0, in the order in which they come. Keys are equal as SQL compares them, NULLs too. */
export abstract class KeyTable implements Resource {
  size = 0;
  /** Key `n` starts at `n * width`. */
  keys: Value[] = emptyRow();
  readonly width: number;
  readonly allowance: Allowance;
  readonly collations: readonly Collation[];

  constructor(runtime: Runtime, collations: readonly Collation[]) {
    this.collations = collations;
    this.width = collations.length;
    this.allowance = new Allowance(runtime);
  }

  /** The key's number, or -1. The array may be longer than the key. */
  abstract find(key: readonly Value[]): number;
  /** Notes the place of the key that `find` has just missed. */
  protected abstract place(id: number): void;

  /** Adds the key that `find` has just missed. */
  insert(key: readonly Value[]): number {
    for (let index = 0; index < this.width; index++) this.keys.push(key[index]);
    this.place(this.size);
    charge(STEPS.hashedKey);
    this.size++;
    this.allowance.add(SLOT_BYTES + bytesOf(key, 0, this.width));
    return this.size - 1;
  }

  /** Whether the key is new. */
  add(key: readonly Value[]): boolean {
    if (this.find(key) >= 0) return false;
    this.insert(key);
    return true;
  }

  close(): void {
    if (this.size === 0) return;
    this.size = 0;
    this.keys = emptyRow();
    this.allowance.clear();
  }

  protected compare(key: readonly Value[], id: number): number {
    const { keys, width } = this;
    for (let index = 0; index < width; index++) {
      const other = keys[id * width + index];
      const order = key[index] === other ? 0 : compareValues(key[index], other, this.collations[index]);
      if (order !== 0) return order;
    }
    return 0;
  }
}

export function keyTable(runtime: Runtime, collations: readonly Collation[]): KeyTable {
  return areHashable(collations) ? new HashedKeys(runtime, collations) : new SortedKeys(runtime, collations);
}

/** Open addressing. Unlike a `Map`, it takes keys of several values without building a string for each. */
export class HashedKeys extends KeyTable {
  /** Pairs of a key's number plus one, or 0 for none, and its hash. */
  slots: Int32Array = NO_SLOTS;
  readonly seed: number = randomSeed();
  private missedHash = 0;

  find(key: readonly Value[]): number {
    const { slots } = this;
    const hash = hashValues(this.seed, key, this.collations);
    const mask = slots.length - 2;
    for (let at = hash & mask; slots[at] !== 0; at = (at + 2) & mask) {
      if (slots[at + 1] === hash && this.compare(key, slots[at] - 1) === 0) return slots[at] - 1;
    }
    this.missedHash = hash;
    return -1;
  }

  override close(): void {
    super.close();
    this.slots = NO_SLOTS;
  }

  protected place(id: number): void {
    const old = this.slots;
    if (id * 4 + 4 > old.length) {
      this.slots = new Int32Array(Math.max(FIRST_CAPACITY, old.length * 2));
      for (let at = 0; at < old.length; at += 2) if (old[at] !== 0) this.put(old[at], old[at + 1]);
    }
    this.put(id + 1, this.missedHash);
  }

  private put(entry: number, hash: number): void {
    const { slots } = this;
    const mask = slots.length - 2;
    let at = hash & mask;
    while (slots[at] !== 0) at = (at + 2) & mask;
    slots[at] = entry;
    slots[at + 1] = hash;
  }
}

/** For a user's collation, which can only compare. */
class SortedKeys extends KeyTable {
  private order: number[] = [];
  private missedAt = 0;

  find(key: readonly Value[]): number {
    let low = 0;
    let high = this.order.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      const order = this.compare(key, this.order[middle]);
      if (order === 0) return this.order[middle];
      if (order < 0) high = middle;
      else low = middle + 1;
    }
    this.missedAt = low;
    return -1;
  }

  override close(): void {
    super.close();
    this.order = [];
  }

  protected place(id: number): void {
    chargeScan(this.order.length - this.missedAt);
    this.order.splice(this.missedAt, 0, id);
  }
}
