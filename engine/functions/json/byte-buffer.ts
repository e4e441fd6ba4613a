import { copyBytes } from "../../bytes/copy-bytes.ts";
import { checkLength } from "../../values/length-limit.ts";
import { decodeUtf8, utf8Length, writeUtf8 } from "../../values/utf8.ts";
import { WorkingSpace } from "../../working-space.ts";

const SLAB_SIZE = 1 << 16;
const MAX_SLAB_SHARE = SLAB_SIZE >> 3;
const MIN_CAPACITY = 32;
const FIRST_SLAB_SIZE = 1 << 10;
const NO_SLAB = new ArrayBuffer(0);

let slab = NO_SLAB;
let slabUsed = 0;
/** Values may still lie in the slab, so it is let go of rather than erased. The next run starts with a small one. */
const slabSpace = new WorkingSpace(() => {
  slab = NO_SLAB;
  slabUsed = 0;
});

/** Zeroed bytes. Small requests share a slab, because a buffer of its own costs more than parsing a small document. */
export function allocate(size: number): Uint8Array {
  if (size > MAX_SLAB_SHARE) return new Uint8Array(size);
  if (slabUsed + size > slab.byteLength) {
    slabSpace.use();
    slab = new ArrayBuffer(Math.min(SLAB_SIZE, Math.max(FIRST_SLAB_SIZE, 4 * size, 2 * slab.byteLength)));
    slabUsed = 0;
  }
  slabUsed += size;
  return new Uint8Array(slab, slabUsed - size, size);
}

/** Bytes that grow as they are written, and throw once they pass a limit. */
export class ByteBuffer {
  bytes: Uint8Array;
  length: number = 0;
  readonly limit: number;

  constructor(capacity: number, limit: number) {
    this.bytes = allocate(Math.min(Math.max(capacity, MIN_CAPACITY), limit));
    this.limit = limit;
  }

  /** Makes room for this many more bytes. It may replace `bytes`. */
  reserve(count: number): void {
    const needed = this.length + count;
    if (needed <= this.bytes.length) return;
    checkLength(needed, this.limit);
    const larger = allocate(Math.min(Math.max(needed, this.bytes.length * 2), this.limit));
    larger.set(this.bytes);
    this.bytes = larger;
  }

  push(byte: number): void {
    this.reserve(1);
    this.bytes[this.length++] = byte;
  }

  append(source: Uint8Array, start: number, end: number): void {
    this.reserve(end - start);
    copyBytes(source, start, end, this.bytes, this.length);
    this.length += end - start;
  }

  appendText(text: string): void {
    this.reserve(utf8Length(text));
    this.length = writeUtf8(text, this.bytes, this.length);
  }

  /** Turns the `oldSize` bytes at an offset into `newSize` bytes, for the caller to fill. */
  resize(at: number, oldSize: number, newSize: number): void {
    if (oldSize === newSize) return;
    this.reserve(newSize - oldSize);
    this.bytes.copyWithin(at + newSize, at + oldSize, this.length);
    this.length += newSize - oldSize;
  }

  /** The bytes so far, not copied. */
  view(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  text(): string {
    return decodeUtf8(this.bytes, 0, this.length);
  }
}
