import { lowerCode } from "../../values/ascii-case.ts";
import { BINARY, NOCASE } from "../../values/collation.ts";
import { compareValues } from "../../values/compare.ts";
import type { TextView } from "../../values/text-view.ts";
import { decodeUtf8, utf8Length, writeUtf8 } from "../../values/utf8.ts";
import { type Collation, real, type Value, WholeReal } from "../../values/value.ts";
import { emptyRow, NO_VALUES } from "../binding.ts";
import type { Selection } from "./selection.ts";
import { type Ints, ints, NO_BYTES, NO_FLOATS, NO_INTS, Slab, type Workspace } from "./workspace.ts";

// The forms of a vector. The first three use `numbers`, in which NaN stands for NULL: no SQL value is NaN, and it passes
// through arithmetic and fails comparisons just as NULL does.
/** Safe integers. */
export const INTEGERS = 0;
export const REALS = 1;
/** Safe integers, and reals where `isReal` is 1. */
export const NUMBERS = 2;
/** UTF-8 in `bytes`, from `starts` to `ends`. */
export const TEXTS = 3;
/** Anything, in `values`. */
export const VALUES = 4;

/** The end of a text that is NULL. */
export const NULL_END = -1;

/** One value for each row of a batch. Only the rows that were selected when it was computed have a meaning. */
export class Vector {
  form: number = INTEGERS;
  numbers: Float64Array = NO_FLOATS;
  isReal: Uint8Array = NO_BYTES;
  bytes: Uint8Array = NO_BYTES;
  starts: Int32Array = NO_INTS;
  ends: Int32Array = NO_INTS;
  values: Value[] = NO_VALUES;
  /** Set if every row has this value. */
  only: Value | undefined = undefined;

  valueAt(row: number): Value {
    const { form } = this;
    if (this.only !== undefined) return this.only;
    if (form === VALUES) return this.values[row];
    if (form === TEXTS) {
      const end = this.ends[row];
      return end === NULL_END ? null : decodeUtf8(this.bytes, this.starts[row], end);
    }
    const number = this.numbers[row];
    if (this.isRealAt(row)) return real(number);
    // The first way gives V8's small integer, where the second may box a double.
    return (number | 0) === number ? number | 0 : Number.isNaN(number) ? null : number;
  }

  /** For a vector of numbers. */
  isRealAt(row: number): boolean {
    return this.form === REALS || (this.form === NUMBERS && this.isReal[row] === 1);
  }

  isNullAt(row: number): boolean {
    const { form } = this;
    if (form <= NUMBERS) return Number.isNaN(this.numbers[row]);
    return form === TEXTS ? this.ends[row] === NULL_END : this.values[row] === null;
  }

  locate(row: number, view: TextView): boolean {
    if (this.form !== TEXTS || this.ends[row] === NULL_END) return false;
    view.bytes = this.bytes;
    view.start = this.starts[row];
    view.end = this.ends[row];
    return true;
  }

  /** As `compareValues` of the row's value and another, but mostly without making the row's value. */
  compareAt(row: number, value: Value, collation: Collation): number {
    if (this.form <= NUMBERS) {
      const own = this.numbers[row];
      const other = value instanceof WholeReal ? value.value : value;
      if (typeof other === "number" && !Number.isNaN(own)) return own < other ? -1 : own > other ? 1 : 0;
    } else if (this.form === TEXTS && typeof value === "string" && (collation === BINARY || collation === NOCASE)) {
      const folds = collation === NOCASE;
      const { bytes } = this;
      const start = this.starts[row];
      const length = this.ends[row] - start;
      const shared = Math.min(length, value.length);
      let at = 0;
      for (; at < shared; at++) {
        const byte = bytes[start + at];
        const unit = value.charCodeAt(at);
        // Wide characters are encoded in two ways here, and NOCASE stops at a NUL.
        if ((byte >= 0x80 && unit >= 0x80) || byte === 0) break;
        if (byte === unit) continue;
        const order = folds ? lowerCode(byte) - lowerCode(unit) : byte - unit;
        if (order !== 0) return order;
      }
      if (at >= shared) return length - value.length - Number(length < 0);
    }
    return compareValues(this.valueAt(row), value, collation);
  }
}

/** Holds the arrays of a vector that is computed anew for each batch. */
export class VectorBuffer {
  readonly vector: Vector = new Vector();
  private readonly workspace: Workspace;
  private readonly floats: Slab<Float64Array>;
  private readonly flags: Slab<Uint8Array>;
  private readonly text: Slab<Uint8Array>;
  private readonly starts: Ints;
  private readonly ends: Ints;
  private isLodged = false;
  /** How many rows have `only`. */
  private filled = 0;

  constructor(workspace: Workspace) {
    this.workspace = workspace;
    this.floats = new Slab(workspace, NO_FLOATS);
    this.flags = new Slab(workspace, NO_BYTES);
    this.text = new Slab(workspace, NO_BYTES);
    this.starts = ints(workspace);
    this.ends = ints(workspace);
  }

  /** Each of these gives the vector a form and room for `size` rows, of which the first `kept` stay as they are. */
  asNumbers(form: number, size: number, kept: number = 0): Vector {
    const vector = this.begin(form);
    vector.numbers = this.floats.reserve(size, kept);
    if (form === NUMBERS) vector.isReal = this.flags.reserve(size, kept);
    return vector;
  }

  asTexts(bytes: Uint8Array, size: number, kept: number = 0): Vector {
    const vector = this.begin(TEXTS);
    vector.bytes = bytes;
    vector.starts = this.starts.reserve(size, kept);
    vector.ends = this.ends.reserve(size, kept);
    return vector;
  }

  asValues(size: number): Vector {
    const vector = this.begin(VALUES);
    if (vector.values === NO_VALUES) vector.values = emptyRow();
    while (vector.values.length < size) vector.values.push(null);
    return vector;
  }

  /** Room for texts that lie nowhere else. */
  ownBytes(length: number, kept: number = 0): Uint8Array {
    return this.text.reserve(length, kept);
  }

  /** Turns the values of the selected rows into numbers, if they are all numbers or NULL. */
  narrow({ rows, count, size }: Selection): Vector {
    const { values } = this.vector;
    for (let at = 0; at < count; at++) {
      const value = values[rows[at]];
      if (typeof value !== "number" && value !== null && !(value instanceof WholeReal)) return this.vector;
    }
    const vector = this.asNumbers(NUMBERS, size);
    const { numbers, isReal } = vector;
    let reals = 0;
    for (let at = 0; at < count; at++) {
      const row = rows[at];
      const value = values[row] as number | WholeReal | null;
      numbers[row] = typeof value === "number" ? value : value === null ? Number.NaN : value.value;
      isReal[row] = value === null || Number.isInteger(value) ? 0 : 1;
      reals += isReal[row];
    }
    if (reals === 0 || reals === count) vector.form = reals === 0 ? INTEGERS : REALS;
    return vector;
  }

  fill(value: Value, size: number): Vector {
    const { vector } = this;
    if (vector.only === value && size <= this.filled) return vector;
    if (value === null || typeof value === "number" || value instanceof WholeReal) {
      const form = value === null || Number.isInteger(value) ? INTEGERS : REALS;
      this.asNumbers(form, size).numbers.fill(value instanceof WholeReal ? value.value : (value ?? Number.NaN));
      this.filled = vector.numbers.length;
    } else if (typeof value === "string" && value.isWellFormed()) {
      const bytes = this.ownBytes(utf8Length(value));
      this.asTexts(bytes, size).ends.fill(writeUtf8(value, bytes, 0));
      this.filled = vector.starts.fill(0).length;
    } else {
      this.filled = this.asValues(size).values.fill(value).length;
    }
    vector.only = value;
    return vector;
  }

  /** Row `r` of the result is row `places[r]` of `source`, or NULL if that is negative. */
  gather(source: Vector, places: Int32Array, { rows, count, size }: Selection): Vector {
    if (source.form <= NUMBERS) {
      const { numbers, isReal } = this.asNumbers(source.form, size);
      const { numbers: given, isReal: givenIsReal } = source;
      for (let at = 0; at < count; at++) {
        const row = rows[at];
        const place = places[row];
        numbers[row] = place < 0 ? Number.NaN : given[place];
      }
      if (source.form !== NUMBERS) return this.vector;
      for (let at = 0; at < count; at++) isReal[rows[at]] = givenIsReal[Math.max(places[rows[at]], 0)];
    } else if (source.form === TEXTS) {
      const { starts, ends } = this.asTexts(source.bytes, size);
      const { starts: givenStarts, ends: givenEnds } = source;
      for (let at = 0; at < count; at++) {
        const row = rows[at];
        const place = places[row];
        starts[row] = place < 0 ? 0 : givenStarts[place];
        ends[row] = place < 0 ? NULL_END : givenEnds[place];
      }
    } else {
      const { values } = this.asValues(size);
      for (let at = 0; at < count; at++) {
        const place = places[rows[at]];
        values[rows[at]] = place < 0 ? null : source.values[place];
      }
    }
    return this.vector;
  }

  vacate(): void {
    const { vector } = this;
    vector.numbers = NO_FLOATS;
    vector.isReal = vector.bytes = NO_BYTES;
    vector.starts = vector.ends = NO_INTS;
    vector.values = NO_VALUES;
    vector.only = undefined;
    this.isLodged = false;
  }

  private begin(form: number): Vector {
    if (!this.isLodged) this.workspace.lodge(this);
    this.isLodged = true;
    this.vector.form = form;
    this.vector.only = undefined;
    return this.vector;
  }
}
