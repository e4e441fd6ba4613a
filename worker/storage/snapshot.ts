import { releaseBuffer } from "../../engine/bytes.ts";
import type { PageNumber, Scratch } from "../../engine/storage.ts";
import { type CommitInfo, type CommitRecord, EXTENT_COMMIT, extentCommitBody, PATCH_COMMIT } from "./commit-record.ts";
import { PageReader } from "./extent-cache.ts";
import { EXTENT_WORDS, extentCount } from "./extents.ts";
import { applyPatch, type Patch, releaseGroups, splitByExtent } from "./patch.ts";
import type { VersionedFile } from "./versioned-file.ts";
import { bytesOf, joinWords, NO_WORDS, wordsOf } from "./words.ts";

/** The most that one walk of the log gathers before it spills. Walks are synchronous, so there is one at a time. */
const MAX_GATHERED_BYTES = 4 * 1024 * 1024;
/** The most that a snapshot keeps in memory between reads. */
const MAX_KEPT_BYTES = 512 * 1024;

/**
 * An old version of the file: the rows that were in use then, with every later patch to them undone. It reads the
 * log only when it is read itself, so a pin costs the writer nothing.
 */
export class Snapshot {
  readonly info: CommitInfo;
  private readonly file: VersionedFile;
  private readonly openScratch: () => Scratch;
  private readonly reader: PageReader = new PageReader((extent: number): Int32Array => this.loadExtent(extent));
  /** The last commit whose undo has been gathered. */
  private seen: CommitInfo;
  /** Extents whose row has been replaced since. Later patches belong to the new row. */
  private readonly replaced: Set<number> = new Set();
  private readonly undo: Map<number, Patch> = new Map();
  private undoBytes: number = 0;
  /** Undo that outgrew memory: one block for each of the `spilled` extents, to XOR over all of it. */
  private masks: Scratch | undefined;
  private readonly spilled: Set<number> = new Set();

  constructor(file: VersionedFile, info: CommitInfo, openScratch: () => Scratch) {
    this.file = file;
    this.info = info;
    this.seen = info;
    this.openScratch = openScratch;
  }

  read(page: PageNumber): Uint8Array {
    return this.reader.read(page, this.info);
  }

  /** The caller owns the words. */
  loadExtent(extent: number): Int32Array {
    this.catchUp();
    const words = this.isReplaced(extent)
      ? this.file.extents.read(this.info.file, extent, this.info.version).words
      : this.file.loadExtent(extent);
    applyPatch(this.undo.get(extent) ?? NO_WORDS, extent, words);
    if (this.spilled.has(extent)) {
      const mask = this.readMask(extent);
      for (let at = 0; at < EXTENT_WORDS; at++) words[at] ^= mask[at];
      releaseBuffer(mask);
    }
    return words;
  }

  /** False if no commit since has touched the extent. */
  mayDiffer(extent: number): boolean {
    this.catchUp();
    return this.isReplaced(extent) || this.undo.has(extent) || this.spilled.has(extent);
  }

  /** Frees what has been gathered. A later read would gather it again. */
  release(): void {
    this.masks?.close();
    this.masks = undefined;
    this.seen = this.info;
    this.replaced.clear();
    this.spilled.clear();
    this.undo.clear();
    this.undoBytes = 0;
  }

  private isReplaced(extent: number): boolean {
    return this.seen.file !== this.info.file || this.replaced.has(extent);
  }

  private catchUp(): void {
    try {
      while (this.seen.version < this.file.newest.version && this.seen.file === this.info.file) {
        this.gather(this.file.log.following(this.seen, this.file.head.checkpoint));
      }
      if (this.undoBytes > MAX_KEPT_BYTES) this.spill();
    } catch (error) {
      // A patch applied twice cancels itself, so half-done work cannot be resumed.
      this.release();
      throw error;
    }
  }

  /** Only the last of a row's records can be other than a patch, since every other kind forces a checkpoint. */
  private gather(records: readonly CommitRecord[]): void {
    const last = records[records.length - 1];
    this.addUndo(joinWords(records.filter(({ kind }) => kind === PATCH_COMMIT).map(({ body }) => body)));
    if (last.kind === EXTENT_COMMIT) {
      const { undoChecksums, replaced } = extentCommitBody(last);
      for (const [part, sum] of undoChecksums.entries()) {
        this.addUndo(this.file.log.undoPart(last.info.version, part, sum));
      }
      for (const extent of replaced) this.replaced.add(extent);
    }
    this.seen = last.info;
  }

  /** Frees `patches`. */
  private addUndo(patches: Patch): void {
    const groups = splitByExtent(patches);
    for (const [extent, patch] of groups) {
      if (this.replaced.has(extent) || extent >= extentCount(this.info)) continue;
      const earlier = this.undo.get(extent) ?? NO_WORDS;
      this.undo.set(extent, joinWords([earlier, patch]));
      this.undoBytes += patch.byteLength;
      releaseBuffer(earlier);
    }
    releaseGroups(groups);
    releaseBuffer(patches);
    if (this.undoBytes > MAX_GATHERED_BYTES) this.spill();
  }

  private spill(): void {
    this.masks ??= this.openScratch();
    for (const [extent, patch] of this.undo) {
      const mask = this.readMask(extent);
      applyPatch(patch, extent, mask);
      this.masks.write(extent, bytesOf(mask));
      this.spilled.add(extent);
      releaseBuffer(mask);
      releaseBuffer(patch);
    }
    this.undo.clear();
    this.undoBytes = 0;
  }

  /** The caller owns the words. */
  private readMask(extent: number): Int32Array {
    return this.masks && this.spilled.has(extent) ? wordsOf(this.masks.read(extent)) : new Int32Array(EXTENT_WORDS);
  }
}
