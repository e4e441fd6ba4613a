import type { Commit, PageNumber } from "../../engine/store/page-store.ts";
import { EXTENT_BYTES, EXTENT_WORDS, extentCount, extentOf, fileBytes, pageIn } from "./extents.ts";
import type { StorageRows } from "./storage-rows.ts";
import type { JoinedWrites, VersionedFile } from "./versioned-file.ts";
import { NO_WORDS, WORD_BYTES } from "./words.ts";

/** Neighbouring pages are staged together, so a few open extents spare most rewrites of a row. */
const OPEN_EXTENTS = 4;

interface OpenExtent {
  readonly words: Int32Array;
  dirty: boolean;
}

/** The extents of one large transaction, in rows born at the next version, which its commit makes visible. */
export class Staging {
  /** The size of the pages last staged. */
  private pageSize: number = 0;
  private readonly rows: StorageRows;
  private readonly file: VersionedFile;
  /** The checksum of each staged row. */
  private readonly written: Map<number, number> = new Map();
  /** Least recently used first. */
  private readonly open: Map<number, OpenExtent> = new Map();

  constructor(rows: StorageRows, file: VersionedFile) {
    this.rows = rows;
    this.file = file;
  }

  stage(page: PageNumber, bytes: Uint8Array): void {
    const entry = this.openExtent(extentOf(page, bytes.length));
    pageIn(entry.words, page, bytes.length).set(bytes);
    entry.dirty = true;
    this.pageSize = bytes.length;
  }

  read(page: PageNumber): Uint8Array {
    return pageIn(this.openExtent(extentOf(page, this.pageSize)).words, page, this.pageSize).slice();
  }

  stageExtent(extent: number, words: Int32Array): void {
    if (!this.file.head.staging) this.file.updateHead({ staging: true });
    this.write(extent, words, this.written);
  }

  /** If it fails, what was staged is as it was. */
  commit(commit: Commit, joined: JoinedWrites): void {
    for (const [extent, entry] of this.open) this.flush(extent, entry);
    this.open.clear();
    this.file.commitExtents(commit, () => {
      const written = new Map(this.written);
      this.writePages(commit, written);
      this.fitToLength(commit, written);
      joined?.();
      return written;
    });
  }

  private writePages({ pageSize, pageCount, pages, cached }: Commit, written: Map<number, number>): void {
    const kept = pages.filter(({ page }) => page <= pageCount);
    for (const [extent, changes] of Map.groupBy(kept, ({ page }) => extentOf(page, pageSize))) {
      const isWhole = changes.length * pageSize === EXTENT_BYTES;
      const known = written.has(extent) ? undefined : this.file.assembleExtent(extent, cached);
      const words = known ?? (isWhole ? new Int32Array(EXTENT_WORDS) : this.load(extent, written));
      for (const { page, bytes } of changes) pageIn(words, page, pageSize).set(bytes);
      this.write(extent, words, written);
    }
  }

  /** Leaves only zeros past the new end of the file, and a row for each extent before it. */
  private fitToLength(commit: Commit, written: Map<number, number>): void {
    const old = this.file.newest;
    const count = extentCount(commit);
    const last = count - 1;
    const lastWords = (fileBytes(commit) % EXTENT_BYTES) / WORD_BYTES;
    if (lastWords > 0 && (this.written.has(last) || fileBytes(commit) < fileBytes(old))) {
      this.write(last, this.load(last, written).subarray(0, lastWords), written);
    }
    this.file.extents.deleteUnborn(old.file, old.version, count);
    for (const extent of written.keys()) if (extent >= count) written.delete(extent);
    for (let extent = count; extent < extentCount(old); extent++) this.write(extent, NO_WORDS, written);
    for (let extent = Math.max(extentCount(old), this.file.head.storedExtents); extent < count; extent++) {
      if (!written.has(extent)) this.write(extent, NO_WORDS, written);
    }
  }

  private openExtent(extent: number): OpenExtent {
    const entry = this.open.get(extent) ?? { words: this.load(extent, this.written), dirty: false };
    for (const [oldest, evicted] of this.open) {
      if (this.open.size < OPEN_EXTENTS || this.open.has(extent)) break;
      this.flush(oldest, evicted);
      this.open.delete(oldest);
    }
    this.open.delete(extent);
    this.open.set(extent, entry);
    return entry;
  }

  private flush(extent: number, entry: OpenExtent): void {
    if (entry.dirty) this.stageExtent(extent, entry.words);
    entry.dirty = false;
  }

  private load(extent: number, written: ReadonlyMap<number, number>): Int32Array {
    const { file, version } = this.file.newest;
    return written.has(extent) ? this.file.extents.read(file, extent, version + 1).words : this.file.loadExtent(extent);
  }

  private write(extent: number, words: Int32Array, written: Map<number, number>): void {
    const { file, version } = this.file.newest;
    if (words.length > 0) this.rows.requireRoom(words.byteLength);
    written.set(extent, this.file.extents.write(file, extent, version + 1, words));
  }
}

/** Deletes the rows of a transaction that was rolled back or cut short. */
export function deleteStagedExtents(file: VersionedFile): void {
  if (!file.head.staging) return;
  file.updateHead({ staging: false }, () => file.extents.deleteUnborn(file.newest.file, file.newest.version, 0));
}
