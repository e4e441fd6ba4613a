import { decodeRecord, recordWriter } from "../btree/record.ts";
import { MAX_VARINT_SIZE, readVarint, skipVarint, writeVarint } from "../btree/varint.ts";
import type { Scratch } from "../store/page-store.ts";
import { releaseBuffer } from "../store/release-buffer.ts";
import type { Row } from "./sort-order.ts";

// A run is rows in sorted order, each as its size and its record. A row starts a new block unless it fits in the
// current one, so only a row larger than a block spans several.

/** Rows in sorted order, one at a time. */
export interface RowSource {
  next(): Row | undefined;
}

/** A scratch whose blocks are used again once they have been read. */
export class RunStorage {
  private readonly scratch: Scratch;
  private readonly blockSize: number;
  private readonly vacant: number[] = [];
  private blockCount = 0;

  constructor(scratch: Scratch, blockSize: number) {
    this.scratch = scratch;
    this.blockSize = blockSize;
  }

  /** Stores all the rows, and returns a way to read them once. */
  write(rows: RowSource): RowSource {
    const { blockSize } = this;
    const blocks: number[] = [];
    let buffer = new Uint8Array(blockSize);
    let used = 0;
    const flush = (): void => {
      for (let at = 0; at < used; at += blockSize) {
        const block = this.vacant.pop() ?? this.blockCount++;
        this.scratch.write(block, buffer.subarray(at, Math.min(used, at + blockSize)));
        blocks.push(block);
      }
      used = 0;
    };
    for (let row = rows.next(); row !== undefined; row = rows.next()) {
      const size = recordWriter.measure(row);
      if (used + MAX_VARINT_SIZE + size > blockSize) {
        flush();
        if (MAX_VARINT_SIZE + size > buffer.length) {
          releaseBuffer(buffer);
          buffer = new Uint8Array(MAX_VARINT_SIZE + size);
        }
        // The scratch is foreign code, and may have used the shared writer.
        recordWriter.measure(row);
      }
      used = writeVarint(buffer, used, size);
      recordWriter.write(row, buffer, used);
      used += size;
    }
    flush();
    releaseBuffer(buffer);
    return new RunReader(this, blocks);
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
    const start = skipVarint(this.bytes, this.at);
    this.at = start + readVarint(this.bytes, this.at);
    return decodeRecord(this.at > this.bytes.length ? this.joinBlocks() : this.bytes, start, this.at);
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
