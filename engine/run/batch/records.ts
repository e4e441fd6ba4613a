// Decodes the columns of a segment from a copy of its pages. These loops are most of the time of a first scan.
import { localSize, maxLocalSize, TABLE_LEAF } from "../../btree/cell.ts";
import type { SegmentCursor } from "../../btree/segment.ts";
import { readRowid, readVarint, skipVarint } from "../../bytes/varint.ts";
import type { Pager } from "../../pager/pager.ts";
import { BLOB_TYPE, INT64_TYPE, REAL_TYPE, readNumber, readValue, valueSize } from "../../record/record.ts";
import { asReal } from "../table-reader.ts";
import { REFUSAL } from "./refusal.ts";
import { INTEGERS, NULL_END, NUMBERS, REALS, type Vector, type VectorBuffer } from "./vector.ts";
import { type Ints, ints, NO_BYTES, Slab, type Workspace } from "./workspace.ts";

// In place of a serial type.
/** The value goes on in overflow pages, or the record is damaged. */
const ELSEWHERE = -1;
/** The record ends before this field. */
const MISSING = -2;

const HIGH_BITS = 0x80808080 | 0;
/** For two serial types of one byte each, as a big-endian number: the size of their two values. */
const PAIR_SIZES: Uint8Array = new Uint8Array(0x8000);
for (let first = 0; first < 0x80; first++) {
  for (let second = 0; second < 0x80; second++)
    PAIR_SIZES[(first << 8) | second] = valueSize(first) + valueSize(second);
}
const NO_VIEW = new DataView(new ArrayBuffer(0));
/** Lets a varint at the end of the last page be read without a check. */
const PADDING = 32;

/** How a field of the records is read. */
export interface Field {
  readonly slot: number;
  readonly isReal: boolean;
  /** Whether a record that ends before it gives NULL. If not, only the row path knows the default. */
  readonly defaultsToNull: boolean;
}

/** The records of one segment. */
export class Records {
  private readonly pages: Slab<Uint8Array>;
  private view: DataView = NO_VIEW;
  private readonly cells: Ints;
  /** For each of `slots` in turn, the serial type and the offset in each row. */
  private readonly types: Ints;
  private readonly offsets: Ints;
  private slots: readonly number[] = [];
  /** How many fields lie after the one before each of them, with itself. */
  private gaps: readonly number[] = [];
  private size = 0;

  constructor(workspace: Workspace) {
    this.pages = new Slab(workspace, NO_BYTES);
    this.cells = ints(workspace);
    this.types = ints(workspace);
    this.offsets = ints(workspace);
  }

  /** Where the segment's pages are to be copied. */
  room(bytes: number): Uint8Array {
    const before = this.pages.array;
    const copy = this.pages.reserve(bytes + PADDING);
    if (copy !== before) this.view = new DataView(copy.buffer, copy.byteOffset, copy.length);
    return copy;
  }

  /** Finds the given fields, which must be in ascending order, in every record of the copy. */
  parse(pager: Pager, cursor: SegmentCursor, slots: readonly number[]): void {
    const { size } = cursor.segment;
    this.size = size;
    this.slots = slots;
    this.gaps = slots.map((slot: number, at: number): number => slot - (at === 0 ? -1 : slots[at - 1]));
    cursor.listCells(pager, this.pages.array, this.cells.reserve(size));
    if (slots.length === 0) return;
    this.types.reserve(size * slots.length);
    this.offsets.reserve(size * slots.length);
    this.parseHeaders(cursor.kind, pager.pageSize, pager.usableSize);
  }

  rowids(target: VectorBuffer): Vector {
    const { size } = this;
    const bytes = this.pages.array;
    const cells = this.cells.array;
    const { numbers } = target.asNumbers(INTEGERS, size);
    for (let row = 0; row < size; row++) {
      const rowid = readRowid(bytes, skipVarint(bytes, cells[row]));
      if (typeof rowid !== "number") return this.largeRowids(target);
      numbers[row] = rowid;
    }
    return target.vector;
  }

  column(field: Field, target: VectorBuffer): Vector {
    const first = this.slots.indexOf(field.slot) * this.size;
    return (
      this.asNumbers(field, first, target) ?? this.asTexts(field, first, target) ?? this.asValues(field, first, target)
    );
  }

  /** It reads four bytes at a time, since each read of a typed array comes with checks that cost more than the work on it. */
  private parseHeaders(kind: number, pageSize: number, usableSize: number): void {
    const { size, view } = this;
    const bytes = this.pages.array;
    const cells = this.cells.array;
    const types = this.types.array;
    const offsets = this.offsets.array;
    const { gaps } = this;
    const pairSizes = PAIR_SIZES;
    const maxLocal = maxLocalSize(kind, usableSize);
    const hasRowids = kind === TABLE_LEAF;
    for (let row = 0; row < size; row++) {
      const cell = cells[row];
      const head = view.getInt32(cell);
      const isLong = head >>> 31;
      let local = ((head >>> (24 - 8 * isLong)) & 0x7f) | ((head >>> 17) & 0x3f80 & -isLong);
      let at = cell + 1 + isLong;
      if (local > maxLocal || (head & (head << 8)) < 0) {
        local = localSize(readVarint(bytes, cell), kind, usableSize) | 0;
        at = skipVarint(bytes, cell);
      }
      if (hasRowids) {
        const lastBytes = ~view.getInt32(at) & HIGH_BITS;
        at = lastBytes === 0 ? skipVarint(bytes, at) : at + 1 + (Math.clz32(lastBytes) >> 3);
      }
      const end = at + local;
      let typeAt = at + 1;
      let headerSize = bytes[at];
      if (headerSize >= 0x80) {
        if (bytes[typeAt] >= 0x80) throw REFUSAL;
        headerSize = ((headerSize & 0x7f) << 7) | bytes[typeAt++];
      }
      if (headerSize > local || end > (cell & -pageSize) + usableSize) throw REFUSAL;
      const typesEnd = at + headerSize;
      let next = typesEnd;
      for (let field = 0, place = row; field < gaps.length; field++, place += size) {
        let type = MISSING;
        let start = 0;
        for (let left = gaps[field]; left > 0; ) {
          // The next few types, up to the field's, as the last bytes of a word.
          const count = Math.min(left, 4);
          const word = (view.getInt32(typeAt) >>> (32 - 8 * count)) | 0;
          if ((word & HIGH_BITS) === 0 && typeAt + count <= typesEnd) {
            type = word & 0xff;
            next += pairSizes[word >>> 16] + pairSizes[word & 0xffff];
            typeAt += count;
            left -= count;
          } else if (typeAt < typesEnd) {
            const long = readVarint(bytes, typeAt);
            typeAt = skipVarint(bytes, typeAt);
            type = long > 4 * pageSize || typeAt > typesEnd ? 4 * pageSize : long | 0;
            next += valueSize(type);
            left--;
          } else {
            type = MISSING;
            left = 0;
          }
        }
        if (type >= 0) start = next - (type < 0x80 ? pairSizes[type] : valueSize(type));
        types[place] = next > end ? ELSEWHERE : type;
        offsets[place] = start;
      }
    }
  }

  private asNumbers(
    { isReal: isRealColumn, defaultsToNull }: Field,
    first: number,
    target: VectorBuffer,
  ): Vector | undefined {
    const { size, view } = this;
    const types = this.types.array;
    const offsets = this.offsets.array;
    if (types[first] >= BLOB_TYPE) return undefined;
    const { numbers } = target.asNumbers(isRealColumn ? REALS : INTEGERS, size);
    let reals = 0;
    let nulls = 0;
    for (let row = 0; row < size; row++) {
      const type = types[first + row];
      const at = offsets[first + row];
      if (type === REAL_TYPE) {
        numbers[row] = view.getFloat64(at);
        reals++;
      } else if (type > 0 && type <= 4) {
        numbers[row] = view.getInt32(at) >> (32 - 8 * type);
      } else if (type === 0 || (type === MISSING && defaultsToNull)) {
        numbers[row] = Number.NaN;
        nulls++;
      } else {
        if (type < 0 || type > 9) return undefined;
        numbers[row] = readNumber(this.pages.array, at, type);
        if (type === INT64_TYPE && !Number.isSafeInteger(numbers[row])) return undefined;
      }
    }
    if (isRealColumn || reals === 0) return target.vector;
    if (reals + nulls === size) return target.asNumbers(REALS, size);
    const { isReal } = target.asNumbers(NUMBERS, size);
    for (let row = 0; row < size; row++) isReal[row] = types[first + row] === REAL_TYPE ? 1 : 0;
    return target.vector;
  }

  private asTexts({ defaultsToNull }: Field, first: number, target: VectorBuffer): Vector | undefined {
    const { size } = this;
    const types = this.types.array;
    const offsets = this.offsets.array;
    const { starts, ends } = target.asTexts(this.pages.array, size);
    for (let row = 0; row < size; row++) {
      const type = types[first + row];
      const start = offsets[first + row];
      starts[row] = start;
      if (type > BLOB_TYPE && (type & 1) === 1) ends[row] = start + ((type - BLOB_TYPE) >> 1);
      else if (type === 0 || (type === MISSING && defaultsToNull)) ends[row] = NULL_END;
      else return undefined;
    }
    return target.vector;
  }

  private asValues({ isReal, defaultsToNull }: Field, first: number, target: VectorBuffer): Vector {
    const { values } = target.asValues(this.size);
    for (let row = 0; row < this.size; row++) {
      const type = this.types.array[first + row];
      if (type === ELSEWHERE || (type === MISSING && !defaultsToNull)) throw REFUSAL;
      const value = type === MISSING ? null : readValue(this.pages.array, this.offsets.array[first + row], type);
      values[row] = isReal ? asReal(value) : value;
    }
    return target.vector;
  }

  private largeRowids(target: VectorBuffer): Vector {
    const bytes = this.pages.array;
    const { values } = target.asValues(this.size);
    for (let row = 0; row < this.size; row++) values[row] = readRowid(bytes, skipVarint(bytes, this.cells.array[row]));
    return target.vector;
  }
}
