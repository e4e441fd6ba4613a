import { releaseBuffer } from "../bytes/release-buffer.ts";
import { MAX_VARINT_SIZE, readVarint, skipVarint, writeVarint } from "../bytes/varint.ts";
import { decodeRecord, recordWriter } from "../record/record.ts";
import type { Value } from "../values/value.ts";

const NO_BYTES = new Uint8Array(0);
const MAX_GROWTH = 1024 * 1024;

/**
 * Rows end to end in one buffer, each as its size and its record. This is how rows lie in scratch. Work that spills
 * also packs each row as it comes: a row that waits as objects reaches V8's old generation, and stays there as garbage.
 */
export class PackedRows {
  bytes: Uint8Array = NO_BYTES;
  /** Of the bytes that are in use. */
  size = 0;
  count = 0;

  add(row: readonly Value[]): void {
    const size = recordWriter.measure(row);
    this.reserve(MAX_VARINT_SIZE + size);
    this.size = packRow(row, size, this.bytes, this.size);
    this.count++;
  }

  /** Keeps the buffer for the next rows, unless it is larger than `keptBytes`. */
  clear(keptBytes: number = 0): void {
    this.size = this.count = 0;
    if (this.bytes.length <= keptBytes) return;
    releaseBuffer(this.bytes);
    this.bytes = NO_BYTES;
  }

  private reserve(extra: number): void {
    const { bytes } = this;
    const needed = this.size + extra;
    if (needed <= bytes.length) return;
    this.bytes = new Uint8Array(needed + Math.min(needed, Math.max(MAX_GROWTH, this.size >> 2)));
    this.bytes.set(bytes);
    releaseBuffer(bytes);
  }
}

/** Writes the row that `recordWriter` has just measured, and returns where it ends. */
export function packRow(row: readonly Value[], size: number, bytes: Uint8Array, at: number): number {
  const start = writeVarint(bytes, at, size);
  recordWriter.write(row, bytes, start);
  return start + size;
}

/** Where the packed row that starts at `at` ends. */
export function rowEnd(bytes: Uint8Array, at: number): number {
  return skipVarint(bytes, at) + readVarint(bytes, at);
}

/** The packed row that starts at `at`, or its first `width` values. */
export function unpackRow(bytes: Uint8Array, at: number, width?: number): Value[] {
  return decodeRecord(bytes, skipVarint(bytes, at), rowEnd(bytes, at), width);
}
