import { copyBytes } from "../bytes/copy-bytes.ts";
import { releaseBuffer } from "../bytes/release-buffer.ts";
import { MAX_VARINT_SIZE, writeVarint } from "../bytes/varint.ts";
import type { Integer } from "../values/value.ts";

/** V8 keeps an array of up to this many bytes on its heap, where it is quick to make. */
const SMALL = 64;
const LARGE = 65536;
/** Any array past `SMALL` is slow to make, so one that grows starts at this many bytes. */
const MODEST = 1024;

type Numbers = Uint8Array | Int32Array | Float64Array;

/** An array of at least this length that starts with the old one's items. The old one must not be used again. */
export function grown<A extends Numbers>(array: A, length: number): A {
  const larger = new (array.constructor as new (length: number) => A)(
    Math.max(length, 2 * array.length, MODEST / array.BYTES_PER_ELEMENT),
  );
  larger.set(array);
  discard(array);
  return larger;
}

/** Frees a large array at once. A small one is cheaper to leave to the collector. */
export function discard(array: Numbers): void {
  if (array.byteLength > LARGE) releaseBuffer(array);
}

/** Writes a varint and returns the offset after it. Most have one byte, and this is small enough to be inlined. */
export function putNumber(bytes: Uint8Array, at: number, value: number): number {
  if (value < 0 || value >= 0x80) return writeVarint(bytes, at, value);
  bytes[at] = value;
  return at + 1;
}

/** Bytes that grow at their end. */
export class ByteList {
  bytes: Uint8Array = new Uint8Array(SMALL);
  length = 0;

  /** Empties a list that outlives its statement, and lets go of its memory if that has grown large. */
  reuse(): this {
    if (this.bytes.length > LARGE) {
      discard(this.bytes);
      this.bytes = new Uint8Array(SMALL);
    }
    this.length = 0;
    return this;
  }

  /** Makes room for this many more. */
  reserve(count: number): void {
    if (this.length + count > this.bytes.length) this.bytes = grown(this.bytes, this.length + count);
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.length++] = value;
  }

  varint(value: Integer): void {
    this.reserve(MAX_VARINT_SIZE);
    this.length = writeVarint(this.bytes, this.length, value);
  }

  append(source: Uint8Array, start: number, end: number): void {
    this.reserve(end - start);
    copyBytes(source, start, end, this.bytes, this.length);
    this.length += end - start;
  }

  assign(source: Uint8Array, start: number, end: number): void {
    this.length = 0;
    this.append(source, start, end);
  }

  /** It lasts until the list next changes. */
  view(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  /** Negative if these bytes sort before the others. */
  compare(other: Uint8Array, length: number): number {
    const shared = this.sharedLength(other, length);
    return shared < length && shared < this.length ? this.bytes[shared] - other[shared] : this.length - length;
  }

  /** How many bytes at the start are the same in both. */
  sharedLength(other: Uint8Array, length: number): number {
    const { bytes } = this;
    const most = Math.min(length, this.length);
    let shared = 0;
    while (shared < most && bytes[shared] === other[shared]) shared++;
    return shared;
  }
}
