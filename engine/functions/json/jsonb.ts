// JSONB is a tree of elements. Each has a header, with its type in the low four bits of the first byte, and a payload:
// the text of a number or string, the elements of an array, or an object's labels and values in turn.
// A blob from a user can hold anything, so readers check each size before they trust it.

import { SqlError } from "../../errors.ts";
import type { ByteBuffer } from "./byte-buffer.ts";

export const NULL = 0;
export const TRUE = 1;
export const FALSE = 2;
export const INT = 3;
/** Hexadecimal, which only JSON5 has. */
export const INT5 = 4;
export const FLOAT = 5;
/** With no digit on one side of the point. */
export const FLOAT5 = 6;
/** Has no escapes and needs none. */
export const TEXT = 7;
/** Has escapes of RFC 8259. */
export const TEXTJ = 8;
/** Has escapes of JSON5, or characters that RFC 8259 would escape. */
export const TEXT5 = 9;
/** Has no escapes, and may need some. */
export const TEXTRAW = 10;
export const ARRAY = 11;
export const OBJECT = 12;

export const MAX_DEPTH = 1000;
export const MAX_HEADER_SIZE = 9;

/** The high four bits are the payload's size below this, and from it up they say that 1, 2, 4 or 8 bytes hold it. */
const FIRST_SIZE_CODE = 12;

const TYPE_NAMES = "null true false integer integer real real text text text text array object".split(" ");

/** SQLite calls this malformed too. A host can tell it apart by its class. */
export class TooDeepJson extends SqlError {
  constructor() {
    super("malformed JSON");
  }
}

export function malformed(): SqlError {
  return new SqlError("malformed JSON");
}

export function nestedTooDeep(): SqlError {
  return new SqlError("JSON nested too deep");
}

export function typeAt(bytes: Uint8Array, at: number): number {
  return bytes[at] & 0x0f;
}

export function typeNameAt(bytes: Uint8Array, at: number): string {
  return TYPE_NAMES[typeAt(bytes, at)] ?? "";
}

export function isTextType(type: number): boolean {
  return type >= TEXT && type <= TEXTRAW;
}

export function isContainerAt(bytes: Uint8Array, at: number): boolean {
  const type = typeAt(bytes, at);
  return type === ARRAY || type === OBJECT;
}

export function payloadStart(bytes: Uint8Array, at: number): number {
  const code = bytes[at] >> 4;
  return code < FIRST_SIZE_CODE ? at + 1 : at + 1 + (1 << (code - FIRST_SIZE_CODE));
}

/** Where the element ends, or -1 if that is beyond the blob. */
export function findEnd(bytes: Uint8Array, at: number): number {
  if (at >= bytes.length) return -1;
  const start = payloadStart(bytes, at);
  if (start > bytes.length) return -1;
  let size = start === at + 1 ? bytes[at] >> 4 : 0;
  for (let next = at + 1; next < start; next++) size = size * 256 + bytes[next];
  return start + size <= bytes.length ? start + size : -1;
}

export function elementEnd(bytes: Uint8Array, at: number): number {
  const end = findEnd(bytes, at);
  if (end < 0) throw malformed();
  return end;
}

export function countElements(bytes: Uint8Array, container: number): number {
  const end = findEnd(bytes, container);
  let count = 0;
  for (let at = payloadStart(bytes, container); at >= 0 && at < end; at = findEnd(bytes, at)) count++;
  return count;
}

function headerSizeFor(payloadSize: number): number {
  if (payloadSize < FIRST_SIZE_CODE) return 1;
  return payloadSize <= 0xff ? 2 : payloadSize <= 0xffff ? 3 : 5;
}

/** `headerSize` is 1, 2, 3, 5 or 9, and may be more than the payload needs. */
export function writeHeader(bytes: Uint8Array, at: number, headerSize: number, type: number, size: number): void {
  const code = headerSize === 1 ? size : FIRST_SIZE_CODE + 31 - Math.clz32(headerSize - 1);
  bytes[at] = (code << 4) | type;
  for (let next = at + headerSize - 1, rest = size; next > at; next--, rest >>>= 8) bytes[next] = rest;
}

/** Returns where the payload goes. */
export function writeSmallestHeader(bytes: Uint8Array, at: number, type: number, payloadSize: number): number {
  const headerSize = headerSizeFor(payloadSize);
  if (headerSize === 1) bytes[at] = (payloadSize << 4) | type;
  else writeHeader(bytes, at, headerSize, type, payloadSize);
  return at + headerSize;
}

export function appendHeader(out: ByteBuffer, type: number, payloadSize: number): void {
  out.reserve(headerSizeFor(payloadSize));
  out.length = writeSmallestHeader(out.bytes, out.length, type, payloadSize);
}

/** Gives an element the smallest header for its new payload size, and returns by how much the header grew. */
export function setPayloadSize(out: ByteBuffer, at: number, payloadSize: number): number {
  const type = typeAt(out.bytes, at);
  const oldSize = payloadStart(out.bytes, at) - at;
  const newSize = headerSizeFor(payloadSize);
  out.resize(at, oldSize, newSize);
  writeHeader(out.bytes, at, newSize, type, payloadSize);
  return newSize - oldSize;
}
