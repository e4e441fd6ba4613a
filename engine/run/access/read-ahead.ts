import { TableCursor } from "../../btree/table-cursor.ts";
import { charge, STEPS } from "../../meter.ts";
import type { Pager } from "../../pager/pager.ts";
import type { PageNumber } from "../../store/page-store.ts";
import { releaseBuffer } from "../../store/release-buffer.ts";
import type { Integer } from "../../values/value.ts";
import { ScratchTree } from "../scratch-tree.ts";
import type { Session } from "../session.ts";

/** A walk fetches this many rows one by one, to learn whether they are cached. */
export const TRIAL_ROWS = 256;
/** Reading ahead pays once one row in so many misses the cache. */
const ROWS_PER_MISS = 8;
/** A copy may take this fraction of the room in the cache. */
const CACHE_SHARE = 2;
/** Bounds the memory of a batch's rowids. */
const MAX_ROWS = 2 ** 18;

/** Fills the array with the rowids that a walk comes to next, and says how many there were. */
export type Upcoming = (rowids: Float64Array) => number;

/**
 * Serves a long walk through an index of a table that is larger than the cache, where each row would cost a block of
 * storage. It copies the coming rows in the order of the table, so that a block is read once for all of them.
 */
export class ReadAhead {
  private readonly session: Session;
  private readonly pager: Pager;
  private readonly root: PageNumber;
  /** The walk's cursor, which is on the table or on the copy. */
  private readonly cursor: TableCursor;
  /** Stays on the table after the copy is made, so that any change to the table parks it. */
  private readonly witness: TableCursor = new TableCursor();
  private copy: ScratchTree | undefined = undefined;
  private bytesPerRow = 0;
  private missesBeforeTrial: number | undefined = undefined;

  constructor(session: Session, pager: Pager, root: PageNumber, cursor: TableCursor) {
    this.session = session;
    this.pager = pager;
    this.root = root;
    this.cursor = cursor;
  }

  /** A batch gains nothing before it has more rows than the file has blocks, and it is never longer than the walk so far. */
  static mayPay({ file, pageSize, pageCount }: Pager, walked: number): boolean {
    const bytes = pageSize * pageCount;
    return bytes > file.cache.capacity && bytes <= walked * (file.store.blockSize ?? 0);
  }

  /** Starts the next trial or batch, between two rows. Returns the number of rows after which to call it again. */
  advance(walked: number, upcoming: Upcoming): number {
    const { misses } = this.pager.file.cache;
    const trialMisses = misses - (this.missesBeforeTrial ?? misses);
    const isBeingChanged = this.cursor.isParked;
    this.dropCopy();
    if (trialMisses * ROWS_PER_MISS < TRIAL_ROWS || isBeingChanged) {
      this.missesBeforeTrial = misses;
      return TRIAL_ROWS;
    }
    this.missesBeforeTrial = undefined;
    return this.copyBatch(walked, upcoming);
  }

  /** Puts the walk's cursor on a row. */
  seek(rowid: Integer): boolean {
    const { copy, cursor } = this;
    if (copy === undefined) return cursor.seek(rowid);
    if (!this.witness.isParked) {
      cursor.open(copy.pager, copy.root);
      if (cursor.seek(rowid)) return true;
    }
    cursor.open(this.pager, this.root);
    return cursor.seek(rowid);
  }

  dropCopy(): void {
    const { copy } = this;
    if (copy === undefined) return;
    this.copy = undefined;
    this.cursor.open(this.pager, this.root);
    this.witness.close();
    copy.close();
  }

  /** Rows that overflow their page, and those that find no room, are left to be fetched from the table. */
  private copyBatch(walked: number, upcoming: Upcoming): number {
    const { cache } = this.pager.file;
    const room = Math.max(0, cache.capacity - cache.held) / CACHE_SHARE;
    const batch = new Float64Array(Math.ceil(Math.min(walked, MAX_ROWS, room / (this.bytesPerRow + 1))));
    const rowids = batch.subarray(0, upcoming(batch)).sort();
    const [{ witness }, writer] = [this, new TableCursor()];
    this.copy = new ScratchTree(this.session, "table");
    const { pager, root } = this.copy;
    witness.open(this.pager, this.root);
    writer.open(pager, root);
    let count = 0;
    while (count < rowids.length && pager.pageCount * pager.pageSize < room) {
      const rowid = rowids[count++];
      const record = witness.seek(rowid) ? witness.localRecord() : undefined;
      if (record !== undefined) writer.putRecord(rowid, record);
    }
    writer.close();
    charge(count * STEPS.rowReadAhead);
    this.bytesPerRow = (pager.pageCount * pager.pageSize) / Math.max(1, count);
    const rows = rowids.length;
    releaseBuffer(batch);
    return rows;
  }
}
