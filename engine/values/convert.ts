import {
  isSmall,
  parseDouble,
  parseIntegerPrefix,
  parseNumeric,
  parseNumericPrefix,
  parseOperand,
} from "./number-text.ts";
import { decimalText, realToText } from "./real-text.ts";
import { decodeUtf8, encodeUtf8 } from "./utf8.ts";
import {
  type Affinity,
  type Integer,
  MAX_INTEGER,
  MIN_INTEGER,
  type Numeric,
  real,
  type Value,
  WholeReal,
} from "./value.ts";

const INTEGER_BOUND = 2 ** 63;

export function affinityOfType(declaredType: string): Affinity {
  if (/int/i.test(declaredType)) return "integer";
  if (/char|clob|text/i.test(declaredType)) return "text";
  if (declaredType === "" || /blob/i.test(declaredType)) return "blob";
  return /real|floa|doub/i.test(declaredType) ? "real" : "numeric";
}

/** The value that a column of this affinity stores. */
export function applyAffinity(value: Value, affinity: Affinity): Value {
  switch (affinity) {
    case "integer":
    case "numeric":
      return typeof value === "number" ? value : preferInteger(applyNumericAffinity(value));
    case "text":
      return applyTextAffinity(value);
    case "real":
      return preferReal(applyNumericAffinity(value));
    default:
      return value;
  }
}

function preferInteger(value: Value): Value {
  return value instanceof WholeReal && Math.abs(value.value) < INTEGER_BOUND ? doubleToInteger(value.value) : value;
}

function preferReal(value: Value): Value {
  if (typeof value === "number") return real(value);
  // SQLite stores a whole REAL as an integer, and so -0.0 loses its sign.
  if (value instanceof WholeReal) return value.value === 0 ? new WholeReal(0) : value;
  return typeof value === "bigint" ? new WholeReal(Number(value)) : value;
}

/** Turns text that looks like a number into that number, as before a comparison. */
export function applyNumericAffinity(value: Value): Value {
  return typeof value === "string" ? (parseNumeric(value) ?? value) : value;
}

/** Turns a number into text, as before a comparison. */
export function applyTextAffinity(value: Value): Value {
  return typeof value === "string" || value === null || value instanceof Uint8Array ? value : nonTextToText(value);
}

export function cast(value: Value, affinity: Affinity): Value {
  if (value === null) return null;
  switch (affinity) {
    case "integer":
      return toInteger(value);
    case "real":
      return real(toDouble(value));
    case "text":
      return toText(value);
    case "numeric":
      return castToNumeric(value);
    default:
      return toBytes(value);
  }
}

function castToNumeric(value: NonNullable<Value>): Numeric {
  if (typeof value !== "string" && !(value instanceof Uint8Array)) return value;
  const number = parseNumericPrefix(toText(value));
  return number instanceof WholeReal && isSmall(number.value) ? number.value + 0 : number;
}

export function toText(value: NonNullable<Value>): string {
  return typeof value === "string" ? value : nonTextToText(value);
}

function nonTextToText(value: Numeric | Uint8Array): string {
  if (typeof value === "number") return Number.isInteger(value) ? decimalText(value) : realToText(value);
  if (typeof value === "bigint") return `${value}`;
  return value instanceof WholeReal ? realToText(value.value) : decodeUtf8(value, 0, value.length);
}

export function toBytes(value: NonNullable<Value>): Uint8Array {
  return value instanceof Uint8Array ? value : encodeUtf8(toText(value));
}

/** NULL and text that starts with no number give 0. */
export function toDouble(value: Value): number {
  return typeof value === "number" ? value : otherToDouble(value);
}

function otherToDouble(value: Exclude<Value, number>): number {
  if (value instanceof WholeReal) return value.value;
  if (value === null) return 0;
  return typeof value === "bigint" ? Number(value) : parseDouble(toText(value));
}

/** As CAST to INTEGER, but NULL gives 0. */
export function toInteger(value: Value): Integer {
  return Number.isInteger(value) ? (value as number) : otherToInteger(value);
}

function otherToInteger(value: Value): Integer {
  if (typeof value === "number") return doubleToInteger(value);
  if (typeof value === "bigint") return value;
  if (value === null) return 0;
  return value instanceof WholeReal ? doubleToInteger(value.value) : parseIntegerPrefix(toText(value));
}

/** Drops the fraction, and holds the result within 64 bits. */
export function doubleToInteger(value: number): Integer {
  // Adding 0 turns -0 into 0.
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return Math.trunc(value) + 0;
  if (value >= INTEGER_BOUND) return MAX_INTEGER;
  return value > -INTEGER_BOUND ? BigInt(value) : MIN_INTEGER;
}

/** The number that arithmetic reads from a value. */
export function toNumeric(value: NonNullable<Value>): Numeric {
  if (typeof value === "number") return value;
  return typeof value === "bigint" || value instanceof WholeReal ? value : parseOperand(toText(value));
}

/** Whether a value passes as a condition. NULL does not. */
export function isTrue(value: Value): boolean {
  return typeof value === "number" ? value !== 0 : value !== null && otherToDouble(value) !== 0;
}

/** The INTEGER that a value equals with nothing lost, as a rowid or a LIMIT requires. */
export function exactInteger(value: Value): Integer | undefined {
  if (Number.isInteger(value)) return value as number;
  const number = preferInteger(applyNumericAffinity(value));
  return typeof number === "bigint" || Number.isInteger(number) ? (number as Integer) : undefined;
}
