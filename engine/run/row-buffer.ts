import { decodeRecord, encodeRecord } from "../btree/record.ts";
import type { Scratch } from "../store/page-store.ts";
import { bytesOf } from "../values/heap-size.ts";
import type { Value } from "../values/value.ts";
import { ARRAY_BYTES } from "./memory.ts";
import type { Resource, Runtime } from "./runtime.ts";

/** Rows are spilled and read back in batches of about this many bytes of memory. */
const BATCH_BYTES = 256 * 1024;
const BLOCK_BYTES = 1024 * 1024;
const NO_ROWS: Value[][] = [];

/** Rows that went to scratch together, as one record whose values are their records. */
interface Batch {
  readonly firstBlock: number;
  readonly size: number;
}

/** Keeps rows in the order in which they came, in scratch once they outgrow memory. */
export class RowBuffer implements Resource {
  private readonly runtime: Runtime;
  private rows: Value[][] = [];
  private bytes = 0;
  private batches: Batch[] = [];
  private blockCount = 0;
  private scratch: Scratch | undefined = undefined;
  private readonly own: RowBufferReader = new RowBufferReader(this);

  constructor(runtime: Runtime) {
    this.runtime = runtime;
    runtime.own(this);
  }

  /** Keeps the array: the caller must not change it. */
  add(row: Value[]): void {
    this.rows.push(row);
    this.bytes += ARRAY_BYTES + bytesOf(row);
    if (this.bytes > this.runtime.session.limits.workMemory) this.spill();
  }

  rewind(): void {
    this.own.rewind();
  }

  next(): Value[] | undefined {
    return this.own.next();
  }

  close(): void {
    if (this.rows.length > 0) this.rows = [];
    this.bytes = 0;
    this.own.rewind();
    const { scratch } = this;
    if (scratch === undefined) return;
    this.batches = [];
    this.blockCount = 0;
    this.scratch = undefined;
    scratch.close();
  }

  /** The spilled batches, then the rows still in memory. */
  batch(index: number): readonly Value[][] | undefined {
    if (index >= this.batches.length || this.scratch === undefined)
      return index === this.batches.length ? this.rows : undefined;
    const { firstBlock, size } = this.batches[index];
    const bytes = new Uint8Array(size);
    for (let at = 0; at < size; at += BLOCK_BYTES) bytes.set(this.scratch.read(firstBlock + at / BLOCK_BYTES), at);
    return decodeRecord(bytes).map((record: Value): Value[] => decodeRecord(record as Uint8Array));
  }

  private spill(): void {
    this.scratch ??= this.runtime.session.openScratch();
    let records: Uint8Array[] = [];
    let size = 0;
    for (let index = 0; index < this.rows.length; index++) {
      records.push(encodeRecord(this.rows[index]));
      size += ARRAY_BYTES + bytesOf(this.rows[index]);
      if (size < BATCH_BYTES && index < this.rows.length - 1) continue;
      const bytes = encodeRecord(records);
      this.batches.push({ firstBlock: this.blockCount, size: bytes.length });
      for (let at = 0; at < bytes.length; at += BLOCK_BYTES)
        this.scratch.write(this.blockCount++, bytes.subarray(at, at + BLOCK_BYTES));
      records = [];
      size = 0;
    }
    this.rows = [];
    this.bytes = 0;
  }
}

/** One of several positions in a buffer that is no longer being filled. */
export class RowBufferReader {
  private readonly buffer: RowBuffer;
  private rows: readonly Value[][] = NO_ROWS;
  private batchesRead = 0;
  private position = 0;

  constructor(buffer: RowBuffer) {
    this.buffer = buffer;
  }

  rewind(): void {
    this.rows = NO_ROWS;
    this.batchesRead = this.position = 0;
  }

  next(): Value[] | undefined {
    while (this.position === this.rows.length) {
      const rows = this.buffer.batch(this.batchesRead++);
      if (rows === undefined) return undefined;
      this.rows = rows;
      this.position = 0;
    }
    return this.rows[this.position++];
  }
}
