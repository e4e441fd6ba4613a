import { releaseBuffer } from "../bytes/release-buffer.ts";
import { PackedRows, rowEnd, unpackRow } from "./packed-rows.ts";
import type { RowSource, RunWriter } from "./run.ts";
import type { Row, SortColumn } from "./sort-order.ts";
import { sortedPositions } from "./sort-rows.ts";

const NO_KEY: Row = [];
const NO_STARTS = new Int32Array(0);

/** Sorts packed rows. Only their keys are unpacked for that, and only for a moment. */
export class PackedSort implements RowSource {
  readonly rows: PackedRows = new PackedRows();
  private readonly order: readonly SortColumn[];
  /** It serves each run in turn, and is emptied: once it is old, even a dead array keeps young objects alive. */
  private readonly keys: Row[] = [];
  /** Where each row starts, in sorted order. */
  private starts: Int32Array = NO_STARTS;
  private given = 0;

  constructor(order: readonly SortColumn[]) {
    this.order = order;
  }

  /** Sorts the rows, for `next` to give. */
  sorted(): RowSource {
    const { keys, order } = this;
    const { bytes, count } = this.rows;
    const starts = new Int32Array(count);
    for (let index = 0, at = 0; index < count; index++, at = rowEnd(bytes, at)) {
      starts[index] = at;
      keys[index] = unpackRow(bytes, at, order.length);
    }
    const positions = sortedPositions(keys, count, order);
    keys.fill(NO_KEY);
    releaseBuffer(this.starts);
    this.starts = new Int32Array(count);
    for (let index = 0; index < count; index++) this.starts[index] = starts[positions[index]];
    this.given = 0;
    releaseBuffer(starts);
    releaseBuffer(new Uint8Array(positions.buffer));
    return this;
  }

  next(): Row | undefined {
    return this.given < this.starts.length ? unpackRow(this.rows.bytes, this.starts[this.given++]) : undefined;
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
