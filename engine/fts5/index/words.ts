import { KeyedPositions } from "../../sort/radix.ts";
import { ByteList, discard, grown } from "../bytes.ts";

const FIRST_SLOTS = 8;
/** Differs in each process, so that nobody can prepare words that all fall in one slot. Nothing stored depends on it. */
let seed = 0;

/** Numbers the distinct words that it is shown, from 0. No word has a 0 byte. */
export class WordTable {
  count = 0;
  readonly text: ByteList = new ByteList();
  /** Word `n` runs from `bounds[n]` to `bounds[n + 1]` in `text`. */
  bounds: Int32Array = new Int32Array(FIRST_SLOTS);
  /** Pairs of a hash and a word's number plus 1. */
  private slots: Int32Array = new Int32Array(2 * FIRST_SLOTS);

  constructor() {
    seed ||= (Math.random() * 2 ** 30) | 1;
  }

  get byteSize(): number {
    return this.text.length + 24 * this.count;
  }

  number(word: Uint8Array, length: number): number {
    let hash = seed;
    for (let at = 0; at < length; at++) hash = Math.imul(hash ^ word[at], 0x01000193);
    hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d);
    // A wider number would be boxed when it is passed on.
    hash = (hash ^ (hash >>> 13)) & 0x3fffffff;
    const { slots, bounds } = this;
    const { bytes } = this.text;
    const mask = slots.length - 2;
    for (let slot = hash & mask; ; slot = (slot + 2) & mask) {
      const found = slots[slot + 1];
      if (found === 0) return this.add(word, length, hash, slot);
      if (slots[slot] !== hash) continue;
      const start = bounds[found - 1];
      if (bounds[found] - start !== length) continue;
      let same = 0;
      while (same < length && bytes[start + same] === word[same]) same++;
      if (same === length) return found - 1;
    }
  }

  /** The numbers in the order of their words. They are sorted by four bytes at a time. */
  order(): Int32Array {
    const { bounds } = this;
    const { bytes } = this.text;
    const sorted = new KeyedPositions(this.count);
    const { keys, positions } = sorted;
    const ties = [0, this.count, 0];
    while (ties.length > 0) {
      const depth = ties.pop() as number;
      const end = ties.pop() as number;
      const start = ties.pop() as number;
      for (let index = start; index < end; index++) {
        const from = bounds[positions[index]] + depth;
        const to = bounds[positions[index] + 1];
        let key = 0;
        for (let at = from; at < from + 4; at++) key = (key << 8) | (at < to ? bytes[at] : 0);
        keys[index] = key ^ (1 << 31);
      }
      sorted.sort(start, end);
      for (let from = start, to = start; from < end; from = to) {
        while (to < end && keys[to] === keys[from]) to++;
        if (to - from > 1 && (keys[from] & 0xff) !== 0) ties.push(from, to, depth + 4);
      }
    }
    return positions;
  }

  release(): void {
    discard(this.text.bytes);
    discard(this.bounds);
    discard(this.slots);
  }

  private add(word: Uint8Array, length: number, hash: number, slot: number): number {
    this.text.append(word, 0, length);
    const count = ++this.count;
    if (count === this.bounds.length) this.bounds = grown(this.bounds, 0);
    this.bounds[count] = this.text.length;
    this.slots[slot] = hash;
    this.slots[slot + 1] = count;
    if (4 * count > this.slots.length) this.growSlots();
    return count - 1;
  }

  private growSlots(): void {
    const old = this.slots;
    const slots = new Int32Array((old.length < 4096 ? 16 : 2) * old.length);
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = old[from] & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
    this.slots = slots;
    discard(old);
  }
}
