import { releaseBuffer } from "../bytes/release-buffer.ts";
import { startRow } from "../meter.ts";
import type { PageCache } from "../pager/page-cache.ts";
import type { Pager } from "../pager/pager.ts";
import type { KeyColumn } from "../record/key.ts";
import type { PageNumber } from "../store/page-store.ts";
import { hashValues, randomSeed } from "../values/hash.ts";
import type { Collation, Value } from "../values/value.ts";
import { IndexCursor } from "./index-cursor.ts";

/** The slots take this fraction of the page cache, or a little less. */
const CACHE_SHARE = 4;
const MIN_SLOTS = 16;
const MAX_SLOTS = 2 ** 23;
const MAX_LOAD = 3 / 4;
/** What is left past this share of a limit is more than a statement adds between two pauses. */
export const NEARLY = 0.96;

/** Knows of most keys that it has not been given them. One hash chooses a key's slot, and another is kept in it. */
export class KeyFilter {
  private readonly cache: PageCache;
  private readonly collations: readonly Collation[];
  private readonly slots: Int32Array;
  private readonly slotSeed = randomSeed();
  private readonly markSeed = randomSeed();
  private size = 0;

  /** With the keys of an index, unless they are too many. A key has a value for each collation, which has a `fold`. */
  static ofTree(
    pager: Pager,
    root: PageNumber,
    order: readonly KeyColumn[],
    collations: readonly Collation[],
  ): KeyFilter | undefined {
    const filter = new KeyFilter(pager.file.cache, collations);
    const cursor = new IndexCursor(order);
    let isWhole = false;
    try {
      cursor.open(pager, root);
      for (let found = cursor.first(); found && !filter.isFull; found = cursor.next()) {
        startRow();
        filter.add(cursor.values());
      }
      isWhole = !filter.isFull;
      return isWhole ? filter : undefined;
    } finally {
      cursor.close();
      if (!isWhole) filter.close();
    }
  }

  private constructor(cache: PageCache, collations: readonly Collation[]) {
    this.cache = cache;
    this.collations = collations;
    this.slots = new Int32Array(2 ** Math.floor(Math.log2(slotsFor(cache))));
    cache.hold(this.slots.byteLength);
  }

  get isFull(): boolean {
    return this.size >= this.slots.length * MAX_LOAD;
  }

  get isNearlyFull(): boolean {
    return this.size >= this.slots.length * MAX_LOAD * NEARLY;
  }

  mayHave(key: readonly Value[]): boolean {
    return this.slots[this.find(key, this.markOf(key))] !== 0;
  }

  /** It must not be full. */
  add(key: readonly Value[]): void {
    const mark = this.markOf(key);
    const at = this.find(key, mark);
    if (this.slots[at] === 0) this.size++;
    this.slots[at] = mark;
  }

  close(): void {
    this.cache.hold(-this.slots.byteLength);
    releaseBuffer(this.slots);
  }

  private markOf(key: readonly Value[]): number {
    return hashValues(this.markSeed, key, this.collations) || 1;
  }

  private find(key: readonly Value[], mark: number): number {
    const { slots } = this;
    const mask = slots.length - 1;
    let at = hashValues(this.slotSeed, key, this.collations) & mask;
    while (slots[at] !== 0 && slots[at] !== mark) at = (at + 1) & mask;
    return at;
  }
}

function slotsFor({ budget }: PageCache): number {
  return Math.max(MIN_SLOTS, Math.min(MAX_SLOTS, budget / CACHE_SHARE / Int32Array.BYTES_PER_ELEMENT));
}
