import { releaseBuffer } from "../../engine/bytes.ts";
import type { ChangedPage, Commit } from "../../engine/storage.ts";
import { EXTENT_BYTES, EXTENT_WORDS, extentCount, extentOf, fileBytes, pageIn } from "./extents.ts";
import { writeDifference } from "./patch.ts";
import type { StorageRows } from "./storage-rows.ts";
import { UndoWriter } from "./undo-parts.ts";
import type { ExtentChanges, VersionedFile } from "./versioned-file.ts";
import { NO_WORDS, WORD_BYTES } from "./words.ts";

/** Past this, keeping the old row as history costs less than writing a patch beside the new contents. */
const MAX_PATCH_WORDS = EXTENT_WORDS / 2;

/** Commits are synchronous, so these serve the isolate. The slack holds the page that passes the limit. */
const difference: Int32Array = new Int32Array(MAX_PATCH_WORDS + 2 * EXTENT_WORDS);
const whole: Int32Array = new Int32Array(EXTENT_WORDS);

/**
 * Writes a commit's pages straight into extents, inside its storage transaction. An extent that changes a little is
 * edited where it lies, and the patch is its history. Any other gets a new row, and the old row is its history.
 */
export class LargeCommit implements ExtentChanges {
  readonly replaced: Map<number, number>;
  readonly edited: Set<number> = new Set();
  readonly undo: UndoWriter;
  private readonly rows: StorageRows;
  private readonly file: VersionedFile;
  private readonly commit: Commit;
  private readonly staged: ReadonlyMap<number, number>;

  /** `staged` has the checksum of each row that is already waiting for this version. */
  constructor(rows: StorageRows, file: VersionedFile, commit: Commit, staged: ReadonlyMap<number, number>) {
    this.rows = rows;
    this.file = file;
    this.commit = commit;
    this.staged = staged;
    this.replaced = new Map(staged);
    this.undo = new UndoWriter(rows, file.newest.version + 1);
  }

  write(): this {
    const { pageSize, pageCount, pages } = this.commit;
    const kept = pages.filter(({ page }) => page <= pageCount);
    for (const [extent, changes] of Map.groupBy(kept, ({ page }) => extentOf(page, pageSize))) {
      this.writeExtent(extent, changes);
    }
    this.fitToLength();
    return this;
  }

  private writeExtent(extent: number, changes: readonly ChangedPage[]): void {
    const { pageSize, cached } = this.commit;
    const mayEdit = this.mayEdit(extent);
    const isOverwritten = !mayEdit && changes.length * pageSize === EXTENT_BYTES;
    const borrowed = isOverwritten
      ? whole
      : this.staged.has(extent)
        ? undefined
        : this.file.assembleExtent(extent, cached);
    const words = borrowed ?? this.load(extent);
    let end = mayEdit ? 0 : Number.POSITIVE_INFINITY;
    for (const { page, bytes } of changes) {
      const target = pageIn(words, page, pageSize);
      if (end <= MAX_PATCH_WORDS) end = writeDifference(difference, end, (page - 1) * pageSize, target, bytes);
      target.set(bytes);
    }
    if (end > MAX_PATCH_WORDS) this.replace(extent, words);
    else if (end > 0) this.edit(extent, words, end);
    if (!borrowed) releaseBuffer(words);
  }

  /** Only an extent that has a row, and keeps all its bytes where they are. */
  private mayEdit(extent: number): boolean {
    const { newest, head } = this.file;
    if (this.staged.has(extent) || extent >= Math.min(head.storedExtents, extentCount(newest))) return false;
    return newest.pageSize === this.commit.pageSize && fileBytes(this.commit) >= fileBytes(newest);
  }

  private edit(extent: number, words: Int32Array, patchLength: number): void {
    this.undo.add(difference.subarray(0, patchLength));
    this.file.overwriteRow(extent, words);
    this.edited.add(extent);
  }

  private replace(extent: number, words: Int32Array): void {
    const { file, version } = this.file.newest;
    if (words.length > 0) this.rows.requireRoom(words.byteLength);
    this.replaced.set(extent, this.file.extents.write(file, extent, version + 1, words));
  }

  /** Leaves only zeros past the new end of the file, and a row for each extent before it. */
  private fitToLength(): void {
    const { commit, replaced } = this;
    const old = this.file.newest;
    const count = extentCount(commit);
    const last = count - 1;
    const lastWords = (fileBytes(commit) % EXTENT_BYTES) / WORD_BYTES;
    if (lastWords > 0 && (this.staged.has(last) || fileBytes(commit) < fileBytes(old))) {
      this.replace(last, this.load(last).subarray(0, lastWords));
    }
    this.file.extents.deleteUnborn(old.file, old.version, count);
    for (const extent of replaced.keys()) if (extent >= count) replaced.delete(extent);
    for (let extent = count; extent < extentCount(old); extent++) this.replace(extent, NO_WORDS);
    for (let extent = Math.max(extentCount(old), this.file.head.storedExtents); extent < count; extent++) {
      if (!replaced.has(extent)) this.replace(extent, NO_WORDS);
    }
  }

  private load(extent: number): Int32Array {
    return this.replaced.has(extent) ? this.file.loadUnborn(extent) : this.file.loadExtent(extent);
  }
}
