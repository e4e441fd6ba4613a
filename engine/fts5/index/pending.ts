import type { PendingWrites, VirtualHost, VirtualStatement } from "../../virtual/module.ts";
import { damaged } from "../damage.ts";
import { ERASED_VERSION, readSettings, writeSetting } from "../settings.ts";
import { readTotals, type Totals, writeTotals } from "../sizes.ts";
import type { SearchTable } from "../table.ts";
import { Blocks } from "./blocks.ts";
import { Eraser } from "./erase.ts";
import { MemoryLeaves, StoredLeaves } from "./leaves.ts";
import { Merger } from "./merge.ts";
import { SegmentWriter } from "./segment-writer.ts";
import { readStructure, writeStructure } from "./structure.ts";
import { TokenLog } from "./token-log.ts";

/** Entries wait across at most this many nested savepoints, each of which may have to keep a log of its own. */
const MOST_MARKS = 3;
const PREVIEW_LEAF_SIZE = 4050;

interface Mark {
  /** Undefined if no entry was waiting. */
  readonly log: TokenLog | undefined;
  readonly length: number;
  readonly totals: Totals | undefined;
  readonly rows: number;
  readonly tombstones: number;
  readonly depth: number;
}

/** The changes to one index that a transaction has not stored yet. A flush makes one segment of them. */
export class PendingIndex implements PendingWrites<Mark> {
  log: TokenLog;
  /** The table's totals, if they have changed. */
  totals: Totals | undefined = undefined;
  /** How many rows have been added, and how many tombstones written, since the last flush. */
  rows = 0;
  tombstones = 0;
  /** Grows with every change, so that an open search can tell that it must find its place again. */
  changes = 0;
  private readonly table: SearchTable;
  private knownOrigin = 0;
  /** The marks that may still be gone back to. */
  private marks: Mark[] = [];
  private preview: { readonly leaves: MemoryLeaves; readonly changes: number } | undefined = undefined;

  constructor(table: SearchTable) {
    this.table = table;
    this.log = new TokenLog(table);
  }

  /** The totals, for the caller to change along with the log. */
  startChange(blocks: Blocks): Totals {
    this.changes++;
    this.totals ??= readTotals(blocks, this.table.columnCount);
    return this.totals;
  }

  /** What the next segment will have as its origin, in a `contentless_delete` table. */
  origin(blocks: Blocks): number {
    this.knownOrigin ||= readStructure(blocks).nextOrigin;
    if (this.knownOrigin === 0) throw damaged();
    return this.knownOrigin;
  }

  /** Once a search has read the entries they are flushed early, since each search must sort them all again. */
  isDue(room: number, hashsize: number): boolean {
    return this.preview !== undefined || this.log.isFull(room) || this.log.byteSize > hashsize;
  }

  /** The waiting entries as a segment, if there are any. */
  leaves(statement: VirtualStatement): MemoryLeaves | undefined {
    if (this.log.length === 0) return undefined;
    if (this.preview?.changes !== this.changes) {
      const leaves = new MemoryLeaves();
      const writer = new SegmentWriter(leaves, PREVIEW_LEAF_SIZE, this.table.hasLists);
      this.log.copyTo(writer, statement);
      writer.finish();
      this.preview = { leaves, changes: this.changes };
    }
    return this.preview.leaves;
  }

  /** Returns how many leaves the new segment has. */
  flush(host: VirtualHost, fewestToMerge: number = 0): number {
    const blocks = new Blocks(host, this.table.name);
    if (this.totals !== undefined) writeTotals(blocks, this.totals);
    const leaves = this.log.length > 0 || this.tombstones > 0 ? this.writeSegment(blocks, fewestToMerge) : 0;
    this.clear();
    return leaves;
  }

  /** Forgets all that waits. */
  clear(): void {
    this.restore(undefined);
  }

  mark(host: VirtualHost, depth: number): Mark {
    this.marks = this.marks.filter((mark: Mark): boolean => mark.depth < depth);
    // A flush costs least here, where the new savepoint does not yet need the log to be kept.
    if (this.marks.length >= MOST_MARKS || this.log.isFull(host.pendingRoom, 0.9)) {
      this.flush(host);
    }
    const { log, totals, rows, tombstones } = this;
    const { length } = log;
    const mark = { log: length > 0 ? log : undefined, length, totals: totals?.slice(), rows, tombstones, depth };
    if (length > 0) this.marks.push(mark);
    return mark;
  }

  rewind(mark: Mark): void {
    this.marks = this.marks.filter(({ depth }: Mark): boolean => depth <= mark.depth);
    this.restore(mark);
  }

  private restore(mark: Mark | undefined): void {
    if (!this.marks.some(({ log }: Mark): boolean => log === this.log)) this.log.release();
    this.log = mark?.log ?? new TokenLog(this.table);
    this.log.truncate(mark?.length ?? 0);
    this.totals = mark?.totals?.slice();
    this.rows = mark?.rows ?? 0;
    this.tombstones = mark?.tombstones ?? 0;
    this.preview = undefined;
    this.knownOrigin = 0;
    this.changes++;
  }

  private writeSegment(blocks: Blocks, fewestToMerge: number): number {
    const { host } = blocks;
    const { hasLists } = this.table;
    const settings = readSettings(host);
    const structure = readStructure(blocks);
    const merger = new Merger(blocks, structure, settings, hasLists);
    const segment = structure.newSegment();
    const writer = new SegmentWriter(new StoredLeaves(blocks, segment), settings.pgsz, hasLists);
    const eraser = settings.secureDelete ? new Eraser(blocks, structure.segments(), hasLists, writer) : undefined;
    this.log.copyTo(eraser ?? writer, host.statement);
    writer.finish();
    if (eraser?.erasedAny && settings.version !== ERASED_VERSION) {
      writeSetting(host, "version", ERASED_VERSION);
      structure.cookie++;
    }
    if (segment.lastPage > 0) {
      segment.firstOrigin = segment.lastOrigin = structure.nextOrigin;
      segment.rows = this.rows;
      structure.level(0).segments.push(segment);
      merger.rebalance(0);
    }
    merger.keepUp(segment.lastPage + this.tombstones, fewestToMerge);
    writeStructure(blocks, structure);
    return segment.lastPage;
  }
}
