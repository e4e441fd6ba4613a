import { releaseBuffer } from "../bytes/release-buffer.ts";
import { skipVarint } from "../bytes/varint.ts";
import { PackedRows, rowEnd, unpackRow } from "./packed-rows.ts";
import { RecordSort, SORTING_BYTES } from "./record-sort.ts";
import type { RowSource, RunWriter } from "./run.ts";
import type { Row, SortColumn } from "./sort-order.ts";

const NO_STARTS = new Int32Array(0);

/** Sorts packed rows. */
export class PackedSort implements RowSource {
  readonly rows: PackedRows = new PackedRows();
  private readonly order: readonly SortColumn[];
  /** Where each row starts, in sorted order. */
  private starts: Int32Array = NO_STARTS;
  private given = 0;

  constructor(order: readonly SortColumn[]) {
    this.order = order;
  }

  /** The memory that the rows take, and will take to be sorted. */
  get bytes(): number {
    return this.rows.size + SORTING_BYTES * this.rows.count;
  }

  /** Sorts the rows, for `next` to give. */
  sorted(): RowSource {
    const { bytes, count } = this.rows;
    releaseBuffer(this.starts);
    const starts = new Int32Array(count);
    for (let index = 0, at = 0; index < count; index++, at = rowEnd(bytes, at)) starts[index] = at;
    new RecordSort(bytes, starts, this.order).sort();
    this.starts = starts;
    this.given = 0;
    return this;
  }

  next(): Row | undefined {
    return this.given < this.starts.length ? unpackRow(this.rows.bytes, this.starts[this.given++]) : undefined;
  }

  nextRecord(): Uint8Array | undefined {
    if (this.given === this.starts.length) return undefined;
    const { bytes } = this.rows;
    const start = this.starts[this.given++];
    return bytes.subarray(skipVarint(bytes, start), rowEnd(bytes, start));
  }

  /** Moves the rows to a run. The buffer is kept for the next ones. */
  spill(run: RunWriter): RowSource {
    this.sorted();
    const { rows, starts } = this;
    for (let index = 0; index < starts.length; index++) run.add(rows.bytes, starts[index]);
    rows.clear(Number.POSITIVE_INFINITY);
    return run.finish();
  }

  close(): void {
    releaseBuffer(this.starts);
    this.rows.clear();
  }
}
