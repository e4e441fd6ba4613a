/**
 * A SQL value inside the engine. Each value has exactly one form:
 *
 * - INTEGER is a `number` while it is a safe integer (never -0), and a `bigint` beyond.
 * - REAL is a `number` when it has a fraction or is infinite, and a `WholeReal` otherwise. It is never NaN.
 * - TEXT is a `string`, BLOB a `Uint8Array` that nobody changes, and NULL is `null`.
 */
export type Value = null | number | bigint | WholeReal | string | Uint8Array;

export type Integer = number | bigint;
export type Numeric = number | bigint | WholeReal;

/** A REAL with no fraction, boxed so that `1.0` stays apart from `1`. */
export class WholeReal {
  readonly value: number;

  constructor(value: number) {
    this.value = value;
  }
}

/** Text that a JSON function made, and that the next one embeds as JSON. It is never stored or returned. */
export class JsonText {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type TaggedValue = Value | JsonText;

/** A compiled expression. It reads whichever rows its operators are on. */
export type Evaluator = () => Value;
export type TaggedEvaluator = () => TaggedValue;

/** `none` belongs to an expression with no affinity, which comparisons treat apart from a `blob` column. */
export type Affinity = "none" | "blob" | "text" | "numeric" | "integer" | "real";

export interface Collation {
  /** In upper case for the built-in ones, else as registered. */
  readonly name: string;
  compare(left: string, right: string): number;
  /** Maps texts that compare equal, and no others, to one string. Without it, texts cannot be hashed. */
  readonly fold?: (text: string) => string;
}

export const MIN_INTEGER: bigint = -(2n ** 63n);
export const MAX_INTEGER: bigint = 2n ** 63n - 1n;

/** The REAL for a double. NaN becomes NULL, as in SQLite. */
export function real(value: number): number | WholeReal | null {
  if (Number.isInteger(value)) return new WholeReal(value);
  return Number.isNaN(value) ? null : value;
}

/** The INTEGER for a bigint that fits 64 bits. */
export function integer(value: bigint): Integer {
  return value >= -9007199254740991n && value <= 9007199254740991n ? Number(value) : value;
}

export function isInteger(value: Value): value is Integer {
  return Number.isInteger(value) || typeof value === "bigint";
}

export function untag(value: TaggedValue): Value {
  return value instanceof JsonText ? value.text : value;
}

export type StorageClass = "null" | "integer" | "real" | "text" | "blob";

export function storageClass(value: Value): StorageClass {
  if (typeof value === "number") return Number.isInteger(value) ? "integer" : "real";
  if (typeof value === "string") return "text";
  if (value === null) return "null";
  if (typeof value === "bigint") return "integer";
  return value instanceof WholeReal ? "real" : "blob";
}
