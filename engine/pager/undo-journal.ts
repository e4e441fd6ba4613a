import type { PageNumber, PageStore, Scratch } from "../store/page-store.ts";
import type { PageCache } from "./page-cache.ts";

const BLOCK_SIZE = 256 * 1024;
const MAX_PAGES_PER_BLOCK = BLOCK_SIZE / 512;
/** Stands for the copy of a page that the transaction had not touched, and which the store therefore still has. */
const COMMITTED = -1;

/** How to undo what was written since one savepoint. Pages added since then need no entry. */
class Level {
  pageCount = 0;
  stamp = 0;
  readonly copies: Map<PageNumber, Uint8Array> = new Map();
  /** `COMMITTED`, or the place of the copy in scratch. */
  readonly elsewhere: Map<PageNumber, number> = new Map();
  spilled = false;

  lacks(page: PageNumber): boolean {
    return page <= this.pageCount && !this.copies.has(page) && !(this.elsewhere.size > 0 && this.elsewhere.has(page));
  }
}

/** The earlier contents of pages, for each open savepoint. */
export class UndoJournal {
  /** Names the innermost savepoint, and is never used twice. Zero if there is none. */
  stamp = 0;
  /** Bytes of copies in memory. */
  held = 0;
  depth = 0;
  private readonly store: PageStore;
  private readonly cache: PageCache;
  /** Those from `depth` on are empty, and wait to be used again. */
  private readonly levels: Level[] = [];
  private lastStamp = 0;
  private scratch: Scratch | undefined;
  private blockCount = 0;

  constructor(store: PageStore, cache: PageCache) {
    this.store = store;
    this.cache = cache;
  }

  open(pageCount: number): void {
    if (this.depth === this.levels.length) this.levels.push(new Level());
    const level = this.levels[this.depth++];
    level.pageCount = pageCount;
    level.stamp = ++this.lastStamp;
    this.stamp = level.stamp;
  }

  /** Whether `record` must be called before the page changes. */
  lacks(page: PageNumber): boolean {
    return this.depth > 0 && this.levels[this.depth - 1].lacks(page);
  }

  /** `bytes` is undefined if the page is as committed. */
  record(page: PageNumber, bytes: Uint8Array | undefined): void {
    const level = this.levels[this.depth - 1];
    if (bytes === undefined) {
      level.elsewhere.set(page, COMMITTED);
      return;
    }
    level.copies.set(page, this.cache.copy(bytes));
    this.hold(bytes.length);
  }

  /** Closes the innermost savepoint, and leaves its changes to be undone by the one around it. */
  release(): void {
    const level = this.levels[--this.depth];
    const outer = this.depth > 0 ? this.levels[this.depth - 1] : undefined;
    if (level.copies.size > 0) {
      for (const [page, copy] of level.copies) {
        if (outer?.lacks(page)) outer.copies.set(page, copy);
        else this.dropCopy(copy);
      }
      level.copies.clear();
    }
    if (level.elsewhere.size > 0) {
      for (const [page, place] of level.elsewhere) {
        if (!outer?.lacks(page)) continue;
        outer.elsewhere.set(page, place);
        outer.spilled ||= place !== COMMITTED;
      }
      level.elsewhere.clear();
    }
    this.stamp = outer === undefined ? 0 : outer.stamp;
    if (level.spilled) this.leaveScratch(level);
  }

  /**
   * Closes the innermost savepoint, hands over each page as it was then (undefined if as committed), and returns the
   * page count of that time. `restore` may keep the bytes.
   */
  undo(pageSize: number, restore: (page: PageNumber, bytes: Uint8Array | undefined) => void): number {
    const level = this.levels[this.depth - 1];
    for (const [page, copy] of level.copies) {
      level.copies.delete(page);
      this.hold(-copy.length);
      restore(page, copy);
    }
    let block = -1;
    let bytes: Uint8Array = new Uint8Array(0);
    for (const [page, place] of level.elsewhere) {
      if (place === COMMITTED) {
        restore(page, undefined);
        continue;
      }
      if (block !== Math.floor(place / MAX_PAGES_PER_BLOCK)) {
        block = Math.floor(place / MAX_PAGES_PER_BLOCK);
        bytes = this.blocks().read(block);
      }
      const at = (place % MAX_PAGES_PER_BLOCK) * pageSize;
      restore(page, new Uint8Array(bytes.subarray(at, at + pageSize)));
    }
    level.elsewhere.clear();
    this.release();
    return level.pageCount;
  }

  /** Moves every copy to scratch, many to a block. */
  spill(pageSize: number): void {
    const pagesPerBlock = BLOCK_SIZE / pageSize;
    for (const level of this.levels) {
      const copies = [...level.copies];
      for (let start = 0; start < copies.length; start += pagesPerBlock) {
        this.spillBlock(level, copies.slice(start, start + pagesPerBlock), pageSize);
      }
    }
  }

  clear(): void {
    while (this.depth > 0) this.release();
  }

  private spillBlock(level: Level, copies: readonly [PageNumber, Uint8Array][], pageSize: number): void {
    const bytes = new Uint8Array(copies.length * pageSize);
    for (let i = 0; i < copies.length; i++) bytes.set(copies[i][1], i * pageSize);
    const block = this.blockCount++;
    level.spilled = true;
    this.blocks().write(block, bytes);
    for (let i = 0; i < copies.length; i++) {
      const [page, copy] = copies[i];
      level.copies.delete(page);
      level.elsewhere.set(page, block * MAX_PAGES_PER_BLOCK + i);
      this.dropCopy(copy);
    }
  }

  private leaveScratch(level: Level): void {
    level.spilled = false;
    if (this.levels.some((other) => other.spilled)) return;
    const { scratch } = this;
    this.scratch = undefined;
    this.blockCount = 0;
    scratch?.close();
  }

  private blocks(): Scratch {
    this.scratch ??= this.store.openScratch();
    return this.scratch;
  }

  private dropCopy(copy: Uint8Array): void {
    this.hold(-copy.length);
    this.cache.recycle(copy);
  }

  private hold(bytes: number): void {
    this.held += bytes;
    this.cache.hold(bytes);
  }
}
