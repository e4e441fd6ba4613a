import { SqlError } from "../errors.ts";
import { quoteValue as quoteSqlValue } from "../values/literal.ts";
import { withReplacements } from "../values/utf8.ts";
import { integer, MAX_INTEGER, MIN_INTEGER, type Value, WholeReal } from "../values/value.ts";

/** What an application may give to SQL. */
export type InputValue = null | number | bigint | boolean | string | ArrayBufferView | ArrayBuffer;

/** What SQL gives back. */
export type OutputValue = null | number | bigint | string | Uint8Array;

const INTEGER_RANGE = 2 ** 63;

/** The SQL value for a JavaScript one, or `undefined` if there is none. */
export function fromInput(input: unknown): Value | undefined {
  if (typeof input === "number") return fromNumber(input);
  // The HTTP client also runs on React Native, which lacks this method and `isWellFormed`. The server then mends the text.
  if (typeof input === "string") return input.toWellFormed?.() ?? input;
  if (input === null) return null;
  if (typeof input === "bigint") return input >= MIN_INTEGER && input <= MAX_INTEGER ? integer(input) : undefined;
  if (typeof input === "boolean") return input ? 1 : 0;
  // The engine may keep a blob, so it gets bytes that the caller cannot change.
  if (ArrayBuffer.isView(input)) return new Uint8Array(input.buffer, input.byteOffset, input.byteLength).slice();
  return input instanceof ArrayBuffer ? new Uint8Array(input.slice(0)) : undefined;
}

function fromNumber(input: number): Value {
  // Adding zero turns -0 into 0.
  if (Number.isSafeInteger(input)) return input + 0;
  if (!Number.isInteger(input)) return Number.isNaN(input) ? null : input;
  return input >= -INTEGER_RANGE && input < INTEGER_RANGE ? BigInt(input) : new WholeReal(input);
}

/** Explains why `fromInput` refused a value. `place` says where it was met, such as `parameter 2`. */
export function unsupportedValue(input: unknown, place: string): SqlError {
  if (typeof input === "bigint") return new SqlError(`${place} is a bigint that does not fit 64 bits`, "SQLITE_RANGE");
  const found = input === undefined ? "undefined" : `of type ${Object.prototype.toString.call(input).slice(8, -1)}`;
  const message = `${place} is ${found}, but SQL takes only null, numbers, bigints, booleans, strings and bytes`;
  return new SqlError(message, "SQLITE_MISMATCH");
}

export function requireValue(input: unknown, place: string): Value {
  const value = fromInput(input);
  if (value === undefined) throw unsupportedValue(input, place);
  return value;
}

export function toOutput(value: Value): OutputValue {
  if (typeof value === "number") return value;
  if (typeof value === "string") return value.isWellFormed?.() === false ? withReplacements(value) : value;
  if (value === null || typeof value === "bigint") return value;
  // A blob may be a view of a cached page.
  return value instanceof WholeReal ? value.value : new Uint8Array(value);
}

/** As `toOutput`, but every INTEGER is a bigint. */
function toSafeOutput(value: Value): OutputValue {
  return typeof value === "number" && Number.isInteger(value) ? BigInt(value) : toOutput(value);
}

export type OutputConversion = (value: Value) => OutputValue;

export function outputConversion(safeIntegers: boolean): OutputConversion {
  return safeIntegers ? toSafeOutput : toOutput;
}

/** SQL text that evaluates to the value as it would be bound. */
export function quoteValue(input: InputValue): string {
  const value = requireValue(input, "the value to quote");
  if (typeof value !== "string" || !value.includes("\0")) return quoteSqlValue(value);
  return `(${value.split("\0").map(quoteSqlValue).join(" || char(0) || ")})`;
}
