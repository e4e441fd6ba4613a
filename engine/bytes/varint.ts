import { type Integer, integer } from "../values/value.ts";

// A varint is big-endian, with seven bits in each byte and the top bit set where more follow. A ninth byte has eight.
export const MAX_VARINT_SIZE = 9;
const FOUR_BYTES = 2 ** 28;

/** A size or a serial type. It is not exact beyond 2^53, where only damage reaches. */
export function readVarint(bytes: Uint8Array, at: number): number {
  const first = bytes[at];
  if (first < 0x80) return first;
  const second = bytes[at + 1];
  if (second < 0x80) return ((first & 0x7f) << 7) | second;
  let value = ((first & 0x7f) << 7) | (second & 0x7f);
  for (let i = 2; i < MAX_VARINT_SIZE - 1; i++) {
    const byte = bytes[at + i];
    value = value * 0x80 + (byte & 0x7f);
    if (byte < 0x80) return value;
  }
  return value * 0x100 + (bytes[at + MAX_VARINT_SIZE - 1] & 0xff);
}

/** The offset after the varint. */
export function skipVarint(bytes: Uint8Array, at: number): number {
  let last = at;
  while (bytes[last] >= 0x80 && last < at + MAX_VARINT_SIZE - 1) last++;
  return last + 1;
}

/** A signed 64-bit varint. */
export function readRowid(bytes: Uint8Array, at: number): Integer {
  let byte = bytes[at];
  if (byte < 0x80) return byte;
  let value = byte & 0x7f;
  byte = bytes[at + 1];
  if (byte < 0x80) return (value << 7) | byte;
  value = (value << 7) | (byte & 0x7f);
  byte = bytes[at + 2];
  if (byte < 0x80) return (value << 7) | byte;
  return readLongRowid(bytes, at);
}

function readLongRowid(bytes: Uint8Array, at: number): Integer {
  const rounded = readVarint(bytes, at);
  if (rounded <= Number.MAX_SAFE_INTEGER) return rounded;
  const size = skipVarint(bytes, at) - at;
  let value = 0n;
  for (let i = 0; i < size; i++) {
    const byte = bytes[at + i];
    value = i === MAX_VARINT_SIZE - 1 ? (value << 8n) | BigInt(byte & 0xff) : (value << 7n) | BigInt(byte & 0x7f);
  }
  return integer(BigInt.asIntN(64, value));
}

export function varintSize(value: Integer): number {
  if (value < 0) return MAX_VARINT_SIZE;
  if (value < 0x80) return 1;
  if (value < 0x4000) return 2;
  if (value < 0x200000) return 3;
  let size = 4;
  for (let limit = FOUR_BYTES; value >= limit && size < MAX_VARINT_SIZE; limit *= 0x80) size++;
  return size;
}

/** Returns the offset after it. */
export function writeVarint(bytes: Uint8Array, at: number, value: Integer): number {
  if (typeof value !== "number" || value < 0 || value >= FOUR_BYTES) return writeLongVarint(bytes, at, value);
  let next = at;
  if (value >= 0x200000) bytes[next++] = (value >> 21) | 0x80;
  if (value >= 0x4000) bytes[next++] = (value >> 14) | 0x80;
  if (value >= 0x80) bytes[next++] = (value >> 7) | 0x80;
  bytes[next] = value & 0x7f;
  return next + 1;
}

function writeLongVarint(bytes: Uint8Array, at: number, value: Integer): number {
  const end = at + varintSize(value);
  let last = end - 1;
  if (typeof value === "number" && value >= 0) {
    for (let rest = value; last >= at; rest = Math.floor(rest / 0x80)) bytes[last--] = (rest % 0x80) | 0x80;
  } else {
    let rest = BigInt.asUintN(64, BigInt(value));
    if (end - at === MAX_VARINT_SIZE) {
      bytes[last--] = Number(rest & 0xffn);
      rest >>= 8n;
    }
    for (; last >= at; rest >>= 7n) bytes[last--] = Number(rest & 0x7fn) | 0x80;
  }
  if (end - at < MAX_VARINT_SIZE) bytes[end - 1] &= 0x7f;
  return end;
}
