import { releaseBuffer } from "../bytes/release-buffer.ts";
import { charge, chargeScan, STEPS } from "../meter.ts";
import { PackedRows, rowEnd, unpackRow } from "../sort/packed-rows.ts";
import type { Scratch } from "../store/page-store.ts";
import { bytesOf } from "../values/heap-size.ts";
import type { Value } from "../values/value.ts";
import { ARRAY_BYTES } from "./memory.ts";

/** Rows are spilled and read back in batches of about this many bytes of memory. */
const BATCH_BYTES = 256 * 1024;
const BLOCK_BYTES = 1024 * 1024;
/** Enough for the places at which the functions of a window read. */
const REMEMBERED_BATCHES = 8;

/** Rows that went to scratch together. */
interface Batch {
  readonly firstRow: number;
  readonly firstBlock: number;
  readonly size: number;
}

interface ReadBatch {
  readonly firstRow: number;
  readonly rows: readonly Value[][];
}

/** Rows in scratch, numbered from 0 in the order in which they came. Unlike a sort's runs, they can be read again. */
export class SpilledRows {
  private readonly scratch: Scratch;
  private readonly batches: Batch[] = [];
  private readonly remembered: ReadBatch[] = [];
  private rowCount = 0;
  private blockCount = 0;
  /** The batch that is being filled, and what its rows would take in memory. */
  private readonly waiting: PackedRows = new PackedRows();
  private weight = 0;

  constructor(scratch: Scratch) {
    this.scratch = scratch;
  }

  add(row: readonly Value[]): void {
    this.waiting.add(row);
    this.weight += ARRAY_BYTES + bytesOf(row);
    charge(2 * STEPS.spilledRow);
    if (this.weight >= BATCH_BYTES) this.flush();
  }

  /** Undefined after the last. */
  batch(index: number): Value[][] | undefined {
    if (index === this.batches.length) this.flush();
    return index < this.batches.length ? this.read(this.batches[index]) : undefined;
  }

  /** Quick for a row near one that was asked for lately. */
  at(position: number): Value[] {
    const { remembered } = this;
    for (let index = 0; index < remembered.length; index++) {
      const { firstRow, rows } = remembered[index];
      if (position >= firstRow && position < firstRow + rows.length) return rows[position - firstRow];
    }
    if (position >= this.rowCount) this.flush();
    const batch = this.batches.findLast(({ firstRow }: Batch): boolean => firstRow <= position) as Batch;
    const read: ReadBatch = { firstRow: batch.firstRow, rows: this.read(batch) };
    // A row larger than a batch is not worth its memory.
    if (remembered.unshift(read) > (batch.size > 2 * BATCH_BYTES ? 1 : REMEMBERED_BATCHES)) remembered.pop();
    return read.rows[position - read.firstRow];
  }

  close(): void {
    this.waiting.clear();
    this.scratch.close();
  }

  private flush(): void {
    const { bytes, size, count } = this.waiting;
    const firstBlock = this.blockCount;
    if (size === 0) return;
    for (let at = 0; at < size; at += BLOCK_BYTES) {
      this.scratch.write(this.blockCount++, bytes.subarray(at, Math.min(size, at + BLOCK_BYTES)));
    }
    this.batches.push({ firstRow: this.rowCount, firstBlock, size });
    this.rowCount += count;
    this.weight = 0;
    this.waiting.clear(BLOCK_BYTES);
  }

  private read({ firstBlock, size }: Batch): Value[][] {
    const bytes = new Uint8Array(size);
    for (let at = 0; at < size; at += BLOCK_BYTES) {
      const block = this.scratch.read(firstBlock + at / BLOCK_BYTES);
      bytes.set(block, at);
      releaseBuffer(block);
    }
    const rows: Value[][] = [];
    for (let at = 0; at < size; at = rowEnd(bytes, at)) rows.push(unpackRow(bytes, at));
    releaseBuffer(bytes);
    charge(rows.length * STEPS.spilledRow);
    chargeScan(size >> 2);
    return rows;
  }
}
