import { decodeRecord, recordWriter } from "../btree/record.ts";
import { MAX_VARINT_SIZE, readVarint, skipVarint, writeVarint } from "../btree/varint.ts";
import { charge, chargeScan, STEPS } from "../meter.ts";
import type { Scratch } from "../store/page-store.ts";
import { releaseBuffer } from "../store/release-buffer.ts";
import { bytesOf } from "../values/heap-size.ts";
import type { Value } from "../values/value.ts";
import { ARRAY_BYTES } from "./memory.ts";

/** Rows are spilled and read back in batches of about this many bytes of memory. */
const BATCH_BYTES = 256 * 1024;
const BLOCK_BYTES = 1024 * 1024;
/** Enough for the places at which the functions of a window read. */
const REMEMBERED_BATCHES = 8;

/** Rows that went to scratch together, each as its size and its record. */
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
  /** The batch that is being filled: its bytes, how many rows they hold, and what those would take in memory. */
  private bytes: Uint8Array = new Uint8Array(0);
  private used = 0;
  private waitingRows = 0;
  private weight = 0;

  constructor(scratch: Scratch) {
    this.scratch = scratch;
  }

  add(row: readonly Value[]): void {
    const size = recordWriter.measure(row);
    this.reserve(this.used + MAX_VARINT_SIZE + size);
    const start = writeVarint(this.bytes, this.used, size);
    recordWriter.write(row, this.bytes, start);
    this.used = start + size;
    this.waitingRows++;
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
    releaseBuffer(this.bytes);
    this.scratch.close();
  }

  private reserve(size: number): void {
    const { bytes } = this;
    if (size <= bytes.length) return;
    this.bytes = new Uint8Array(Math.max(size, Math.min(2 * size, BLOCK_BYTES)));
    this.bytes.set(bytes);
    releaseBuffer(bytes);
  }

  private flush(): void {
    const { bytes, used: size, blockCount: firstBlock } = this;
    if (size === 0) return;
    for (let at = 0; at < size; at += BLOCK_BYTES) {
      this.scratch.write(this.blockCount++, bytes.subarray(at, Math.min(size, at + BLOCK_BYTES)));
    }
    this.batches.push({ firstRow: this.rowCount, firstBlock, size });
    this.rowCount += this.waitingRows;
    this.used = this.waitingRows = this.weight = 0;
    if (bytes.length <= BLOCK_BYTES) return;
    releaseBuffer(bytes);
    this.bytes = new Uint8Array(0);
  }

  private read({ firstBlock, size }: Batch): Value[][] {
    const bytes = new Uint8Array(size);
    for (let at = 0; at < size; at += BLOCK_BYTES) {
      const block = this.scratch.read(firstBlock + at / BLOCK_BYTES);
      bytes.set(block, at);
      releaseBuffer(block);
    }
    const rows: Value[][] = [];
    for (let at = 0; at < size; ) {
      const start = skipVarint(bytes, at);
      at = start + readVarint(bytes, at);
      rows.push(decodeRecord(bytes, start, at));
    }
    releaseBuffer(bytes);
    charge(rows.length * STEPS.spilledRow);
    chargeScan(size >> 2);
    return rows;
  }
}
