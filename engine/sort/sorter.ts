import type { Scratch } from "../store/page-store.ts";
import { bytesOf } from "../values/heap-size.ts";
import type { Value } from "../values/value.ts";
import { Merge } from "./merge.ts";
import { PackedSort } from "./packed-sort.ts";
import { type RowSource, RunStorage, RunWriter } from "./run.ts";
import type { Row, SortColumn } from "./sort-order.ts";
import { sortRows } from "./sort-rows.ts";

export interface SorterOptions {
  /** About how many bytes of rows may be held before they spill. */
  readonly memory: number;
  readonly openScratch: () => Scratch;
  /** Hears now and then of the rows that have been added, and of the bytes that are held in all. */
  readonly account?: (rows: number, bytes: number, held: number) => void;
}

/** A row's bytes on the heap beyond its values, with its share of the arrays that sort it. */
const ROW_COST = 72;

/** Bytes of rows between two calls of `account`. */
const ACCOUNT_INTERVAL = 32 * 1024;

/** Rows of this many bytes are soon gathered, so they die young. More are packed, which also sorts faster. */
const FEW_BYTES = 256 * 1024;

const MIN_BLOCK_SIZE = 4096;
const MAX_BLOCK_SIZE = 256 * 1024;
const MAX_MERGE_WIDTH = 128;

class HeldRows implements RowSource {
  private readonly rows: (Row | undefined)[];
  private index = 0;

  constructor(rows: Row[]) {
    this.rows = rows;
  }

  next(): Row | undefined {
    if (this.index === this.rows.length) return undefined;
    const row = this.rows[this.index];
    this.rows[this.index++] = undefined;
    return row;
  }
}

/** A stable sort of any number of rows by their leading values. After `close` it can be filled again. */
export class Sorter {
  private readonly order: readonly SortColumn[];
  private readonly options: SorterOptions;
  private rows: Row[] = [];
  private packed: PackedSort | undefined = undefined;
  private held = 0;
  /** `options.memory`, which may change, as it was lately. */
  private room = 0;
  private unaccountedRows = 0;
  private unaccountedBytes = 0;
  private largestRow = 0;
  private storage: RunStorage | undefined = undefined;
  private runs: RowSource[] = [];
  private output: RowSource | undefined = undefined;

  constructor(order: readonly SortColumn[], options: SorterOptions) {
    this.order = order;
    this.options = options;
  }

  /** Keeps the array: the caller must not change it. */
  add(row: Value[]): void {
    const cost = ROW_COST + bytesOf(row);
    if (this.packed === undefined) this.rows.push(row);
    else this.packed.rows.add(row);
    this.held = this.packed === undefined ? this.held + cost : this.packed.bytes;
    if (cost > this.largestRow) this.largestRow = cost;
    this.unaccountedRows++;
    this.unaccountedBytes += cost;
    if (this.unaccountedRows === 1) this.room = this.options.memory;
    if (this.held > this.room) this.runs.push(this.spill());
    if (this.unaccountedBytes < ACCOUNT_INTERVAL) return;
    if (this.packed === undefined && this.held > FEW_BYTES) this.pack();
    this.account(this.held);
  }

  /** Comes after the last `add` and before the first `next`. */
  finish(): void {
    if (this.runs.length === 0) {
      this.output = this.takeRows();
      return;
    }
    // Each run in a merge holds one block and one row in memory.
    const room = Math.floor(this.options.memory / (this.blockSize() + this.largestRow));
    const width = Math.max(2, Math.min(MAX_MERGE_WIDTH, room));
    const { held } = this;
    const crowded = this.packed !== undefined || held * 2 > this.options.memory || this.runs.length >= width;
    let runs = [...this.runs, crowded ? this.spill() : this.takeRows()];
    this.dropPacked();
    while (runs.length > width) runs = this.mergePass(runs, width);
    this.runs = [];
    this.account(runs.length * (this.blockSize() + this.largestRow) + (crowded ? 0 : held));
    this.output = new Merge(runs, this.order);
  }

  next(): Value[] | undefined {
    return this.output?.next();
  }

  /** Like `next`, if the sorted rows lie in memory as records. Otherwise it gives none, and `next` gives them all. */
  nextRecord(): Uint8Array | undefined {
    return this.output instanceof PackedSort ? this.output.nextRecord() : undefined;
  }

  close(): void {
    const { storage } = this;
    if (this.rows.length > 0) this.rows = [];
    if (this.runs.length > 0) this.runs = [];
    this.dropPacked();
    this.held = 0;
    this.largestRow = 0;
    this.output = undefined;
    this.storage = undefined;
    storage?.close();
    this.account(0);
  }

  private account(held: number): void {
    const { unaccountedRows, unaccountedBytes } = this;
    this.unaccountedRows = this.unaccountedBytes = 0;
    this.options.account?.(unaccountedRows, unaccountedBytes, held);
  }

  private takeRows(): RowSource {
    const { rows } = this;
    this.rows = [];
    this.held = 0;
    return this.packed?.sorted() ?? new HeldRows(sortRows(rows, this.order));
  }

  private spill(): RowSource {
    const storage = this.openStorage();
    const run = this.packed?.spill(new RunWriter(storage)) ?? storage.write(this.takeRows());
    this.held = 0;
    if (this.runs.length > 0) this.pack();
    return run;
  }

  private pack(): void {
    this.packed ??= new PackedSort(this.order);
    for (const row of this.rows) this.packed.rows.add(row);
    this.rows = [];
    this.held = this.packed.bytes;
  }

  private dropPacked(): void {
    this.packed?.close();
    this.packed = undefined;
  }

  /** Merges neighbouring runs, which keeps the sort stable, and no more of them than a last merge needs. */
  private mergePass(runs: readonly RowSource[], width: number): RowSource[] {
    const merged: RowSource[] = [];
    for (let start = 0; start < runs.length; ) {
      const excess = merged.length + runs.length - start - width;
      const group = runs.slice(start, start + Math.max(1, Math.min(width, excess + 1)));
      merged.push(group.length === 1 ? group[0] : this.openStorage().write(new Merge(group, this.order)));
      start += group.length;
    }
    return merged;
  }

  private blockSize(): number {
    return Math.max(MIN_BLOCK_SIZE, Math.min(MAX_BLOCK_SIZE, Math.floor(this.options.memory / (2 * MAX_MERGE_WIDTH))));
  }

  private openStorage(): RunStorage {
    this.storage ??= new RunStorage(this.options.openScratch(), this.blockSize());
    return this.storage;
  }
}
