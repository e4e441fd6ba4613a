import { decodeRecord, encodeRecord } from "../btree/record.ts";
import { charge, chargeScan, STEPS } from "../meter.ts";
import type { Scratch } from "../store/page-store.ts";
import { bytesOf } from "../values/heap-size.ts";
import type { Value } from "../values/value.ts";
import { ARRAY_BYTES } from "./memory.ts";

/** Rows are spilled and read back in batches of about this many bytes of memory. */
const BATCH_BYTES = 256 * 1024;
const BLOCK_BYTES = 1024 * 1024;
/** Enough for the places at which the functions of a window read. */
const REMEMBERED_BATCHES = 8;

/** Rows that went to scratch together, as one record whose values are their records. */
interface Batch {
  readonly firstRow: number;
  readonly firstBlock: number;
  readonly size: number;
}

interface ReadBatch {
  readonly firstRow: number;
  readonly rows: readonly Value[][];
}

/** Rows in scratch, numbered from 0 in the order in which they came. */
export class SpilledRows {
  private readonly scratch: Scratch;
  private readonly batches: Batch[] = [];
  private readonly remembered: ReadBatch[] = [];
  private rowCount = 0;
  private blockCount = 0;

  constructor(scratch: Scratch) {
    this.scratch = scratch;
  }

  get batchCount(): number {
    return this.batches.length;
  }

  append(rows: readonly Value[][]): void {
    let records: Uint8Array[] = [];
    let size = 0;
    for (let index = 0; index < rows.length; index++) {
      records.push(encodeRecord(rows[index]));
      size += ARRAY_BYTES + bytesOf(rows[index]);
      if (size < BATCH_BYTES && index < rows.length - 1) continue;
      this.write(records);
      records = [];
      size = 0;
    }
  }

  batch(index: number): Value[][] {
    const { firstBlock, size } = this.batches[index];
    const bytes = new Uint8Array(size);
    for (let at = 0; at < size; at += BLOCK_BYTES) bytes.set(this.scratch.read(firstBlock + at / BLOCK_BYTES), at);
    const rows = decodeRecord(bytes).map((record: Value): Value[] => decodeRecord(record as Uint8Array));
    charge(rows.length * STEPS.spilledRow);
    chargeScan(size >> 2);
    return rows;
  }

  /** Quick for a row near one that was asked for lately. */
  at(position: number): Value[] {
    const { remembered } = this;
    for (let index = 0; index < remembered.length; index++) {
      const { firstRow, rows } = remembered[index];
      if (position >= firstRow && position < firstRow + rows.length) return rows[position - firstRow];
    }
    const index = this.batches.findLastIndex((batch: Batch): boolean => batch.firstRow <= position);
    const read: ReadBatch = { firstRow: this.batches[index].firstRow, rows: this.batch(index) };
    // A row larger than a batch is not worth its memory.
    const isLarge = this.batches[index].size > 2 * BATCH_BYTES;
    if (remembered.unshift(read) > (isLarge ? 1 : REMEMBERED_BATCHES)) remembered.pop();
    return read.rows[position - read.firstRow];
  }

  close(): void {
    this.scratch.close();
  }

  private write(records: Uint8Array[]): void {
    const bytes = encodeRecord(records);
    this.batches.push({ firstRow: this.rowCount, firstBlock: this.blockCount, size: bytes.length });
    this.rowCount += records.length;
    for (let at = 0; at < bytes.length; at += BLOCK_BYTES) {
      this.scratch.write(this.blockCount++, bytes.subarray(at, at + BLOCK_BYTES));
    }
    charge(records.length * STEPS.spilledRow * 2);
  }
}
