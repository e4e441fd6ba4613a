import type { Cursor } from "../../btree/cursor.ts";
import { TableCursor } from "../../btree/table-cursor.ts";
import { releaseBuffer } from "../../bytes/release-buffer.ts";
import { charge, STEPS } from "../../meter.ts";
import type { Pager } from "../../pager/pager.ts";
import type { TableFrom } from "../../resolve/tree.ts";
import type { Integer } from "../../values/value.ts";
import type { Upcoming } from "../binding.ts";
import type { Resource, Runtime } from "../runtime.ts";
import { ScratchTree } from "../scratch-tree.ts";

/** This many rows are fetched one by one, to learn whether they are cached. */
const TRIAL_ROWS = 256;
/** Reading ahead pays once one row in so many misses the cache. */
const ROWS_PER_MISS = 8;
/** So many rows are copied in the time that one block is read. */
const ROWS_PER_BLOCK = 32;
/** A copy may take this fraction of the room in the cache. */
const CACHE_SHARE = 2;
/** Bounds the memory of a batch's rowids. */
const MAX_ROWS = 2 ** 18;

type StoredTable = Pick<TableFrom, "table" | "database">;

interface Copy {
  readonly tree: ScratchTree;
  /** Stays on the table, so that any change to the table parks it. */
  readonly witness: TableCursor;
  /** How many more rows it must serve to have been worth making. */
  debt: number;
  /** The rows that it has lacked since then. */
  lacked: number;
}

/**
 * Fetches rows by rowid for a long scan of something else, such as an index. In a table that is larger than the cache,
 * each would cost a block of storage. So it copies the coming rows in the order of the table, which reads a block once
 * for all of them. The copy is only a cache: a row that is not in it comes from the table.
 */
export class ReadAhead implements Resource {
  private readonly runtime: Runtime;
  private readonly from: StoredTable;
  /** It is on the table or on the copy. */
  private readonly cursor: TableCursor;
  private readonly upcoming: Upcoming;
  private copy: Copy | undefined = undefined;
  /** The rows of the scan so far, and the count at which the present trial or batch ends. */
  private walked = 0;
  private dueAt: number = TRIAL_ROWS;
  private bytesPerRow = 0;
  private missesBeforeTrial: number | undefined = undefined;

  constructor(runtime: Runtime, from: StoredTable, cursor: TableCursor, upcoming: Upcoming) {
    this.runtime = runtime;
    this.from = from;
    this.cursor = cursor;
    this.upcoming = upcoming;
    runtime.own(this);
  }

  restart(): void {
    this.walked = 0;
    this.dueAt = TRIAL_ROWS;
  }

  /** Hears that the scan is on a new row. It may take the cursor off the last one. */
  advance(): void {
    if (++this.walked > this.dueAt) this.dueAt = this.walked + this.plan();
  }

  seek(rowid: Integer): boolean {
    return this.copy === undefined ? this.cursor.seek(rowid) : this.seekWith(this.copy, rowid);
  }

  close(): void {
    this.restart();
    this.cursor.close();
    this.dropCopy();
  }

  private get pager(): Pager {
    return this.runtime.session.pager(this.from.database);
  }

  private seekWith(copy: Copy, rowid: Integer): boolean {
    const { cursor } = this;
    if (!copy.witness.isParked) {
      cursor.open(copy.tree.pager, copy.tree.root);
      if (cursor.seek(rowid)) {
        copy.debt--;
        return true;
      }
    }
    // Behind a filter, the scan passes the end of the batch long before that many rows are fetched.
    if (copy.debt <= 0 && ++copy.lacked > TRIAL_ROWS) this.dueAt = this.walked;
    cursor.open(this.pager, this.from.table.root);
    return cursor.seek(rowid);
  }

  /** Starts the next trial or batch, and says for how many rows it lasts. */
  private plan(): number {
    const { pager, walked } = this;
    const { cache, store } = pager.file;
    const fileBytes = pager.pageSize * pager.pageCount;
    const blocks = store.blockSize === undefined ? Infinity : fileBytes / store.blockSize;
    // A batch is never longer than the scan so far, and gains nothing before it has more rows than the file has blocks.
    if (fileBytes <= cache.capacity || walked < blocks) return walked;
    const trialMisses = cache.misses - (this.missesBeforeTrial ?? cache.misses);
    const pays = trialMisses * ROWS_PER_MISS >= TRIAL_ROWS && !this.cursor.isParked;
    this.missesBeforeTrial = pays ? undefined : cache.misses;
    this.cursor.open(pager, this.from.table.root);
    this.dropCopy();
    return pays ? this.copyBatch(blocks) : TRIAL_ROWS;
  }

  private dropCopy(): void {
    const { copy } = this;
    if (copy === undefined) return;
    this.copy = undefined;
    copy.witness.close();
    copy.tree.close();
  }

  /** Rows that overflow their page, and those that find no room, are left out. */
  private copyBatch(blocks: number): number {
    const { cache } = this.pager.file;
    const room = Math.max(0, cache.capacity - cache.held) / CACHE_SHARE;
    const batch = new Float64Array(Math.ceil(Math.min(this.walked, MAX_ROWS, room / (this.bytesPerRow + 1))));
    const rows = this.upcoming(batch);
    const rowids = batch.subarray(0, rows).sort();
    const [tree, witness, writer] = [
      new ScratchTree(this.runtime.session, "table"),
      new TableCursor(),
      new TableCursor(),
    ];
    this.copy = { tree, witness, debt: blocks + rows / ROWS_PER_BLOCK, lacked: 0 };
    witness.open(this.pager, this.from.table.root);
    writer.open(tree.pager, tree.root);
    let count = 0;
    for (; count < rows && tree.bytes < room; count++) {
      const rowid = rowids[count];
      const record = rowid !== rowids[count - 1] && witness.seek(rowid) ? witness.localRecord() : undefined;
      if (record !== undefined) writer.putRecord(rowid, record);
    }
    writer.close();
    releaseBuffer(batch);
    charge(rows * STEPS.rowReadAhead);
    this.bytesPerRow = tree.bytes / Math.max(1, count);
    return rows;
  }
}

/**
 * Lists a column from the entry under `scout` on, for as long as `move` finds another, and closes the scout.
 * Any value but a safe integer is listed as 0.
 */
export function listColumn(
  scout: Cursor,
  slot: number,
  move: (isFirst: boolean) => boolean,
  values: Float64Array,
): number {
  let count = 0;
  try {
    while (count < values.length && move(count === 0)) {
      const value = scout.column(slot);
      values[count++] = Number.isSafeInteger(value) ? (value as number) : 0;
    }
  } finally {
    scout.close();
  }
  return count;
}

/** For a stored column of a table that `cursor` is scanning. */
export function upcomingInTable(
  runtime: Runtime,
  { table, database }: StoredTable,
  cursor: TableCursor,
  column: number,
  backwards: boolean = false,
): Upcoming | undefined {
  const slot = table.columns[column]?.slot ?? -1;
  if (slot < 0) return undefined;
  return (values: Float64Array): number => {
    const scout = new TableCursor();
    scout.open(runtime.session.pager(database), table.root);
    const move = (isFirst: boolean): boolean =>
      isFirst ? scout.seek(cursor.rowid()) : backwards ? scout.previous() : scout.next();
    return listColumn(scout, slot, move, values);
  };
}
