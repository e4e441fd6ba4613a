import { write16, write32 } from "../bytes/big-endian.ts";
import { readVarint, skipVarint, varintSize, writeVarint } from "../bytes/varint.ts";
import { corrupt, tooBig } from "../errors.ts";
import { chargeRecord } from "../meter.ts";
import { decodeUtf8, utf8Length, writeUtf8 } from "../values/utf8.ts";
import { integer, real, type Value, WholeReal } from "../values/value.ts";

// A record is a header (its own size, then one serial type for each value) followed by the values.
// Types 1 to 6 are integers of 1, 2, 3, 4, 6 and 8 bytes. From 12 on, even types are blobs and odd ones texts.
const NULL_TYPE = 0;
export const INT64_TYPE = 6;
export const REAL_TYPE = 7;
const ZERO_TYPE = 8;
const ONE_TYPE = 9;
export const BLOB_TYPE = 12;
export const TEXT_TYPE = 13;
const FIXED_SIZES = Uint8Array.of(0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0);

/** Keeps every serial type within 31 bits. SQLite's own default limit is lower. */
export const MAX_RECORD_SIZE = 2 ** 30 - 16;
const TWO_TO_32 = 2 ** 32;

const word = new DataView(new ArrayBuffer(8));

export function valueSize(type: number): number {
  return type < BLOB_TYPE ? FIXED_SIZES[type] : (type - BLOB_TYPE) >>> 1;
}

/** Types 10 and 11 are reserved, and read as NULL. */
export function isNullType(type: number): boolean {
  return type === NULL_TYPE || (type > ONE_TYPE && type < BLOB_TYPE);
}

function readInt32(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
}

/** A value of types 1 to 9 as the nearest double. */
export function readNumber(bytes: Uint8Array, at: number, type: number): number {
  switch (type) {
    case 1:
      return (bytes[at] << 24) >> 24;
    case 2:
      return ((bytes[at] << 24) >> 16) | bytes[at + 1];
    case 3:
      return ((bytes[at] << 24) >> 8) | (bytes[at + 1] << 8) | bytes[at + 2];
    case 4:
      return readInt32(bytes, at);
    case ZERO_TYPE:
      return 0;
    case ONE_TYPE:
      return 1;
    default:
      return readWideNumber(bytes, at, type);
  }
}

function readWideNumber(bytes: Uint8Array, at: number, type: number): number {
  if (type === REAL_TYPE) {
    word.setInt32(0, readInt32(bytes, at));
    word.setInt32(4, readInt32(bytes, at + 4));
    return word.getFloat64(0);
  }
  if (type === INT64_TYPE) return readInt32(bytes, at) * TWO_TO_32 + (readInt32(bytes, at + 4) >>> 0);
  return (readInt32(bytes, at) >> 16) * TWO_TO_32 + (readInt32(bytes, at + 2) >>> 0);
}

export function readInt64(bytes: Uint8Array, at: number): bigint {
  word.setInt32(0, readInt32(bytes, at));
  word.setInt32(4, readInt32(bytes, at + 4));
  return word.getBigInt64(0);
}

export function readValue(bytes: Uint8Array, at: number, type: number): Value {
  if (type >= BLOB_TYPE) {
    const end = at + ((type - BLOB_TYPE) >>> 1);
    return type & 1 ? decodeUtf8(bytes, at, end) : bytes.slice(at, end);
  }
  if (type === REAL_TYPE) return real(readWideNumber(bytes, at, type));
  if (type === INT64_TYPE) {
    const rounded = readWideNumber(bytes, at, type);
    return Number.isSafeInteger(rounded) ? rounded : integer(readInt64(bytes, at));
  }
  return isNullType(type) ? null : readNumber(bytes, at, type);
}

function integerType(value: number): number {
  const magnitude = value < 0 ? -1 - value : value;
  if (magnitude < 0x80) return value === 0 ? ZERO_TYPE : value === 1 ? ONE_TYPE : 1;
  if (magnitude < 0x8000) return 2;
  if (magnitude < 0x800000) return 3;
  if (magnitude < 0x80000000) return 4;
  return magnitude < 0x800000000000 ? 5 : INT64_TYPE;
}

function serialType(value: Value): number {
  if (typeof value === "number") return Number.isSafeInteger(value) ? integerType(value) : REAL_TYPE;
  if (typeof value === "string") return TEXT_TYPE + 2 * utf8Length(value);
  if (value === null) return NULL_TYPE;
  if (typeof value === "bigint") return INT64_TYPE;
  return value instanceof WholeReal ? REAL_TYPE : BLOB_TYPE + 2 * value.length;
}

function writeNumber(bytes: Uint8Array, at: number, type: number, value: number): void {
  switch (type) {
    case 1:
      bytes[at] = value;
      break;
    case 2:
      write16(bytes, at, value);
      break;
    case 3:
      bytes[at] = value >> 16;
      write16(bytes, at + 1, value);
      break;
    case 4:
      write32(bytes, at, value);
      break;
    case 5:
      write16(bytes, at, Math.floor(value / TWO_TO_32));
      write32(bytes, at + 2, value | 0);
      break;
    case INT64_TYPE:
      write32(bytes, at, Math.floor(value / TWO_TO_32));
      write32(bytes, at + 4, value | 0);
      break;
    case REAL_TYPE:
      word.setFloat64(0, value);
      writeWord(bytes, at);
  }
}

function writeWord(bytes: Uint8Array, at: number): void {
  write32(bytes, at, word.getInt32(0));
  write32(bytes, at + 4, word.getInt32(4));
}

/** Encodes in two steps, so that the caller can make room on a page between them. */
class RecordWriter {
  private readonly types: number[] = [];
  private headerSize = 0;

  /** The size of the record in bytes. */
  measure(values: readonly Value[]): number {
    const { types } = this;
    let typesSize = 0;
    let bodySize = 0;
    for (let i = 0; i < values.length; i++) {
      const type = serialType(values[i]);
      if (type > 2 * MAX_RECORD_SIZE) throw tooBig();
      types[i] = type;
      typesSize += type < 0x80 ? 1 : varintSize(type);
      bodySize += valueSize(type);
    }
    this.headerSize = typesSize < 0x7f ? typesSize + 1 : typesSize + varintSize(typesSize + varintSize(typesSize));
    if (this.headerSize + bodySize > MAX_RECORD_SIZE) throw tooBig();
    chargeRecord(bodySize);
    return this.headerSize + bodySize;
  }

  /** Writes the values that were last measured. */
  write(values: readonly Value[], bytes: Uint8Array, start: number): void {
    const { types } = this;
    let typeAt = writeVarint(bytes, start, this.headerSize);
    let at = start + this.headerSize;
    for (let i = 0; i < values.length; i++) {
      const type = types[i];
      const value = values[i];
      if (type < 0x80) bytes[typeAt++] = type;
      else typeAt = writeVarint(bytes, typeAt, type);
      if (typeof value === "number") writeNumber(bytes, at, type, value);
      else if (typeof value === "string") writeUtf8(value, bytes, at);
      else if (value !== null) writeBoxed(bytes, at, value);
      at += valueSize(type);
    }
  }
}

function writeBoxed(bytes: Uint8Array, at: number, value: bigint | WholeReal | Uint8Array): void {
  if (value instanceof Uint8Array) {
    bytes.set(value, at);
    return;
  }
  if (typeof value === "bigint") word.setBigInt64(0, value);
  else word.setFloat64(0, value.value);
  writeWord(bytes, at);
}

/** Nothing runs between a `measure` and its `write`, so one writer serves all. */
export const recordWriter: RecordWriter = new RecordWriter();

export function encodeRecord(values: readonly Value[]): Uint8Array {
  const bytes = new Uint8Array(recordWriter.measure(values));
  recordWriter.write(values, bytes, 0);
  return bytes;
}

/** All the values, or the first `width`. */
export function decodeRecord(
  bytes: Uint8Array,
  start: number = 0,
  end: number = bytes.length,
  width: number = end,
): Value[] {
  const values: Value[] = [];
  const headerEnd = start + readVarint(bytes, start);
  if (!(headerEnd <= end)) throw corrupt();
  let at = headerEnd;
  for (
    let typeAt = skipVarint(bytes, start);
    typeAt < headerEnd && values.length < width;
    typeAt = skipVarint(bytes, typeAt)
  ) {
    const type = readVarint(bytes, typeAt);
    const next = at + valueSize(type);
    if (type > 2 * MAX_RECORD_SIZE || next > end) throw corrupt();
    values.push(readValue(bytes, at, type));
    at = next;
  }
  return values;
}
