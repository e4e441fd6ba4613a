import { readVarint, skipVarint } from "../bytes/varint.ts";
import { corrupt } from "../errors.ts";
import { lowerCode } from "../values/ascii-case.ts";
import { BINARY, NOCASE, RTRIM } from "../values/collation.ts";
import { decodeUtf8, utf8Length, writeUtf8 } from "../values/utf8.ts";
import { type Collation, type Value, WholeReal } from "../values/value.ts";
import { BLOB_TYPE, INT64_TYPE, isNullType, readInt64, readNumber, valueSize } from "./record.ts";

export interface KeyColumn {
  readonly collation: Collation;
  readonly descending: boolean;
}

// Storage classes in their sort order.
const NULL_RANK = 0;
const NUMBER_RANK = 1;
const TEXT_RANK = 2;
const BLOB_RANK = 3;

const SPACE = 0x20;
const MAX_BYTES_PER_UNIT = 3;
/** Longer texts get a buffer of their own, so that a cached statement does not keep a large one. */
const MAX_REUSED_TEXT = 256;
const NO_BYTES = new Uint8Array(0);

/** One value of a key, in the form that compares fastest with stored bytes. */
class KeyField {
  readonly collation: Collation;
  readonly descending: boolean;
  value: Value = null;
  rank: number = NULL_RANK;
  /** The nearest double to a number. */
  number = 0.5;
  bytes: Uint8Array = NO_BYTES;
  size = 0;
  private buffer: Uint8Array = NO_BYTES;

  constructor({ collation, descending }: KeyColumn) {
    this.collation = collation;
    this.descending = descending;
  }

  set(value: Value): void {
    if (typeof value === "number") {
      this.rank = NUMBER_RANK;
      this.number = value;
    } else if (typeof value === "string") {
      if (value !== this.value) this.setText(value);
    } else if (value === null) {
      this.rank = NULL_RANK;
    } else if (value instanceof Uint8Array) {
      this.rank = BLOB_RANK;
      this.bytes = value;
      this.size = value.length;
    } else {
      this.rank = NUMBER_RANK;
      this.number = value instanceof WholeReal ? value.value : Number(value);
    }
    this.value = value;
  }

  /** For a stored number that has the same nearest double, beyond the range where that settles it. */
  compareExactly(stored: number | bigint): number {
    const own = typeof this.value === "bigint" ? this.value : this.number;
    return stored < own ? -1 : stored > own ? 1 : 0;
  }

  compareCollated(stored: Uint8Array, at: number, size: number): number {
    const { collation, bytes } = this;
    if (collation === NOCASE) return compareIgnoringCase(stored, at, size, bytes, this.size);
    if (collation === RTRIM) {
      return compareBytes(stored, at, trimmedSize(stored, at, size), bytes, trimmedSize(bytes, 0, this.size));
    }
    return collation.compare(decodeUtf8(stored, at, at + size), this.value as string);
  }

  private setText(text: string): void {
    if (text.length > MAX_REUSED_TEXT) {
      this.bytes = new Uint8Array(utf8Length(text));
    } else {
      const room = text.length * MAX_BYTES_PER_UNIT;
      if (room > this.buffer.length) this.buffer = new Uint8Array(Math.max(64, 2 * room));
      this.bytes = this.buffer;
    }
    this.rank = TEXT_RANK;
    this.size = writeUtf8(text, this.bytes, 0);
  }
}

/** The leading values of an index key, prepared once and then compared with records where they lie. */
export class SearchKey {
  count = 0;
  private readonly order: readonly KeyColumn[];
  private readonly fields: KeyField[] = [];

  constructor(order: readonly KeyColumn[]) {
    this.order = order;
  }

  set(values: readonly Value[], count: number): void {
    const { fields, order } = this;
    this.count = Math.min(count, order.length);
    while (fields.length < this.count) fields.push(new KeyField(order[fields.length]));
    for (let i = 0; i < this.count; i++) fields[i].set(values[i]);
  }

  values(): Value[] {
    return this.fields.slice(0, this.count).map((field) => field.value);
  }

  isPrefixOf(values: readonly Value[]): boolean {
    for (let i = 0; i < this.count; i++) if (this.fields[i].value !== values[i]) return false;
    return true;
  }

  /** Negative if the record in `start..end` comes before this key in the index, and zero if it starts with it. */
  compare(bytes: Uint8Array, start: number, end: number): number {
    const { fields, count } = this;
    let typeAt = start + 1;
    let headerSize = bytes[start];
    if (headerSize >= 0x80) {
      headerSize = readVarint(bytes, start);
      typeAt = skipVarint(bytes, start);
    }
    const headerEnd = start + headerSize;
    let at = headerEnd;
    for (let i = 0; i < count; i++) {
      let type = bytes[typeAt++];
      if (type >= 0x80) {
        type = readVarint(bytes, typeAt - 1);
        typeAt = skipVarint(bytes, typeAt - 1);
      }
      const size = valueSize(type);
      if (!(typeAt <= headerEnd && at + size <= end)) throw corrupt();
      const field = fields[i];
      const order = compareField(bytes, at, type, size, field);
      if (order !== 0) return field.descending ? -order : order;
      at += size;
    }
    return 0;
  }
}

function compareField(bytes: Uint8Array, at: number, type: number, size: number, field: KeyField): number {
  if (type >= BLOB_TYPE) {
    const rank = type & 1 ? TEXT_RANK : BLOB_RANK;
    if (rank !== field.rank) return rank - field.rank;
    if (field.collation !== BINARY && rank === TEXT_RANK) return field.compareCollated(bytes, at, size);
    return compareBytes(bytes, at, size, field.bytes, field.size);
  }
  if (isNullType(type)) return NULL_RANK - field.rank;
  if (field.rank !== NUMBER_RANK) return NUMBER_RANK - field.rank;
  const stored = readNumber(bytes, at, type);
  if (stored < field.number) return -1;
  if (stored > field.number) return 1;
  if (size < 8 || Math.abs(stored) <= Number.MAX_SAFE_INTEGER) return 0;
  return field.compareExactly(type === INT64_TYPE ? readInt64(bytes, at) : stored);
}

function compareBytes(stored: Uint8Array, at: number, size: number, key: Uint8Array, keySize: number): number {
  const shared = Math.min(size, keySize);
  for (let i = 0; i < shared; i++) {
    const difference = stored[at + i] - key[i];
    if (difference !== 0) return difference;
  }
  return size - keySize;
}

function compareIgnoringCase(stored: Uint8Array, at: number, size: number, key: Uint8Array, keySize: number): number {
  const shared = Math.min(size, keySize);
  for (let i = 0; i < shared; i++) {
    const byte = stored[at + i];
    const difference = lowerCode(byte) - lowerCode(key[i]);
    if (difference !== 0) return difference;
    // NOCASE stops reading at a NUL.
    if (byte === 0) break;
  }
  return size - keySize;
}

function trimmedSize(bytes: Uint8Array, at: number, size: number): number {
  let trimmed = size;
  while (trimmed > 0 && bytes[at + trimmed - 1] === SPACE) trimmed--;
  return trimmed;
}
