import { corrupt, staleSnapshot } from "../errors.ts";
import { readField, readPageSize, reservedBytes, statedPageCount, UTF8 } from "../store/file-header.ts";
import type { PageNumber, PageStore, StoreState } from "../store/page-store.ts";
import type { CachedPages } from "./page-cache.ts";
import { ReadPrice } from "./read-price.ts";

export interface Layout {
  readonly pageSize: number;
  /** The page size less the reserved bytes. */
  readonly usableSize: number;
  readonly pageCount: number;
  readonly textEncoding: number;
}

export function readLayout(header: Uint8Array, state: StoreState): Layout {
  const pageSize = readPageSize(header);
  const pageCount = statedPageCount(header) ?? state.pageCount;
  if (pageSize !== state.pageSize || pageCount > state.pageCount) throw corrupt();
  const textEncoding = readField(header, "textEncoding") & 3 || UTF8;
  return { pageSize, usableSize: pageSize - reservedBytes(header), pageCount, textEncoding };
}

/** One committed version of a file, shared by all who read it. The store hears of it only when a commit is near. */
export class Snapshot {
  readonly version: number;
  readonly epoch: number;
  /** An empty store has none. */
  readonly layout: Layout | undefined;
  pages: CachedPages;
  private readonly store: PageStore;
  private price: ReadPrice | undefined = undefined;
  private readers = 0;
  private pinned = false;
  private superseded = false;

  constructor(store: PageStore, version: number, epoch: number, layout: Layout | undefined, pages: CachedPages) {
    this.store = store;
    this.version = version;
    this.epoch = epoch;
    this.layout = layout;
    this.pages = pages;
  }

  read(page: PageNumber): Uint8Array {
    return this.pages.get(page) ?? this.load(page);
  }

  enter(): void {
    if (this.readers++ === 0) this.pages.forgetScan();
  }

  leave(): void {
    if (--this.readers > 0) return;
    if (this.superseded) this.pages.clear();
    if (this.pinned) {
      this.pinned = false;
      this.store.unpin(this.version);
    }
  }

  hasMoreReadersThan(count: number): boolean {
    return this.readers > count;
  }

  pin(): void {
    if (this.pinned) return;
    const { version } = this.store.pin();
    if (version === this.version) this.pinned = true;
    else this.store.unpin(version);
  }

  supersede(): void {
    this.superseded = true;
    if (this.readers === 0) this.pages.clear();
  }

  private load(page: PageNumber): Uint8Array {
    if (this.layout === undefined || !(page >= 1 && page <= this.layout.pageCount)) throw corrupt();
    if (this.superseded && !this.pinned) throw staleSnapshot();
    this.pages.noteMiss(page, this.layout.pageSize, this.layout.pageCount);
    const bytes = this.loadPage(page, this.layout);
    const { blockSize } = this.store;
    if (blockSize !== undefined && this.pages.hasRoomFor(blockSize)) this.loadBlockOf(page, blockSize, this.layout);
    return bytes;
  }

  private loadPage(page: PageNumber, { pageSize }: Layout): Uint8Array {
    this.price ??= new ReadPrice(this.store.blockSize);
    this.price.charge(page, pageSize);
    const stored = this.pinned ? this.store.read(page, this.version) : this.store.read(page);
    if (stored.length !== pageSize) throw corrupt();
    return this.pages.load(page, stored);
  }

  /** The store has just read the whole block, and would have to again for each of its other pages. */
  private loadBlockOf(page: PageNumber, blockSize: number, layout: Layout): void {
    const perBlock = Math.floor(blockSize / layout.pageSize);
    const first = page - ((page - 1) % perBlock);
    for (let other = first; other < first + perBlock && other <= layout.pageCount; other++) {
      if (this.pages.entries.get(other) === undefined) this.loadPage(other, layout);
    }
  }
}
