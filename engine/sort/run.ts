import { copyBytes } from "../bytes/copy-bytes.ts";
import { releaseBuffer } from "../bytes/release-buffer.ts";
import { varintSize } from "../bytes/varint.ts";
import { recordWriter } from "../record/record.ts";
import type { Scratch } from "../store/page-store.ts";
import { packRow, rowEnd, unpackRow } from "./packed-rows.ts";
import type { Row } from "./sort-order.ts";

// A run is packed rows in sorted order. A row starts a new block unless it fits in the current one, so only a row
// larger than a block spans several.

/** Rows in sorted order, one at a time. */
export interface RowSource {
  next(): Row | undefined;
}

/** A scratch whose blocks are used again once they have been read. */
export class RunStorage {
  private readonly scratch: Scratch;
  readonly blockSize: number;
  private readonly vacant: number[] = [];
  private blockCount = 0;

  constructor(scratch: Scratch, blockSize: number) {
    this.scratch = scratch;
    this.blockSize = blockSize;
  }

  /** Stores all the rows, and returns a way to read them once. */
  write(rows: RowSource): RowSource {
    const run = new RunWriter(this);
    for (let row = rows.next(); row !== undefined; row = rows.next()) run.addRow(row);
    return run.finish();
  }

  /** Returns the number of the block. */
  put(bytes: Uint8Array): number {
    const block = this.vacant.pop() ?? this.blockCount++;
    this.scratch.write(block, bytes);
    return block;
  }

  take(block: number): Uint8Array {
    const bytes = this.scratch.read(block);
    this.vacant.push(block);
    // Blobs are sliced from it, and a Node Buffer would give views where copies are meant.
    return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  close(): void {
    this.scratch.close();
  }
}

export class RunWriter {
  private readonly storage: RunStorage;
  private readonly blocks: number[] = [];
  private readonly buffer: Uint8Array;
  private used = 0;

  constructor(storage: RunStorage) {
    this.storage = storage;
    this.buffer = new Uint8Array(storage.blockSize);
  }

  addRow(row: Row): void {
    const size = recordWriter.measure(row);
    const packedSize = varintSize(size) + size;
    if (this.used + packedSize > this.buffer.length) this.flush();
    if (packedSize <= this.buffer.length) {
      this.used = packRow(row, size, this.buffer, this.used);
      return;
    }
    const large = new Uint8Array(packedSize);
    packRow(row, size, large, 0);
    this.add(large, 0);
    releaseBuffer(large);
  }

  /** Takes the packed row that begins at `start`. */
  add(bytes: Uint8Array, start: number): void {
    const { buffer } = this;
    const end = rowEnd(bytes, start);
    if (this.used + end - start > buffer.length) this.flush();
    if (end - start <= buffer.length) {
      copyBytes(bytes, start, end, buffer, this.used);
      this.used += end - start;
      return;
    }
    for (let at = start; at < end; at += buffer.length) {
      this.blocks.push(this.storage.put(bytes.subarray(at, Math.min(end, at + buffer.length))));
    }
  }

  /** Returns a way to read the rows once. */
  finish(): RowSource {
    this.flush();
    releaseBuffer(this.buffer);
    return new RunReader(this.storage, this.blocks);
  }

  private flush(): void {
    if (this.used > 0) this.blocks.push(this.storage.put(this.buffer.subarray(0, this.used)));
    this.used = 0;
  }
}

const NO_BYTES = new Uint8Array(0);

class RunReader implements RowSource {
  private readonly storage: RunStorage;
  private readonly blocks: readonly number[];
  private blocksRead = 0;
  private bytes: Uint8Array = NO_BYTES;
  private at = 0;

  constructor(storage: RunStorage, blocks: readonly number[]) {
    this.storage = storage;
    this.blocks = blocks;
  }

  next(): Row | undefined {
    if (this.at >= this.bytes.length) {
      this.at = 0;
      releaseBuffer(this.bytes);
      this.bytes = this.blocksRead < this.blocks.length ? this.takeBlock() : NO_BYTES;
      if (this.bytes === NO_BYTES) return undefined;
    }
    const start = this.at;
    this.at = rowEnd(this.bytes, start);
    if (this.at <= this.bytes.length) return unpackRow(this.bytes, start);
    const whole = this.joinBlocks();
    const row = unpackRow(whole, start);
    releaseBuffer(whole);
    return row;
  }

  private takeBlock(): Uint8Array {
    return this.storage.take(this.blocks[this.blocksRead++]);
  }

  private joinBlocks(): Uint8Array {
    const whole = new Uint8Array(this.at);
    whole.set(this.bytes);
    for (let filled = this.bytes.length; filled < whole.length; ) {
      const block = this.takeBlock();
      whole.set(block, filled);
      filled += block.length;
      releaseBuffer(block);
    }
    return whole;
  }
}
