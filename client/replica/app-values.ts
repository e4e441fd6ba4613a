// Between the values that an app sees and those that travel. The types are the embedded API's, which this cannot import.
import { fromBase64, toBase64 } from "../../formats/base64.ts";
import type { SyncValue } from "../../formats/sync/messages.ts";
import { wellFormed } from "../../formats/well-formed.ts";

export type InputValue = null | number | bigint | boolean | string | ArrayBufferView | ArrayBuffer;
export type OutputValue = null | number | bigint | string | Uint8Array;

const INTEGER_RANGE = 2 ** 63;

export function toAppValue(value: SyncValue): OutputValue {
  if (value === null || typeof value === "number") return value;
  if (typeof value === "string") return wellFormed(value);
  if ("blob" in value) return fromBase64(value.blob) as Uint8Array;
  return "int" in value ? BigInt(value.int) : Number(value.real);
}

/** Undefined if SQL has no such value. A whole number is an INTEGER, and NaN is NULL. */
export function fromAppValue(input: unknown): SyncValue | undefined {
  if (input === null) return null;
  if (typeof input === "string") return wellFormed(input);
  if (typeof input === "boolean") return Number(input);
  if (typeof input === "bigint")
    return input >= -INTEGER_RANGE && input < INTEGER_RANGE ? integerOf(`${input}`) : undefined;
  if (typeof input !== "number") {
    const bytes = bytesOf(input);
    return bytes && { blob: toBase64(bytes) };
  }
  if (Number.isNaN(input)) return null;
  // Adding zero turns -0 into 0.
  if (Number.isSafeInteger(input)) return input + 0;
  return Number.isInteger(input) ? (fromAppValue(BigInt(input)) ?? realOf(input)) : realOf(input);
}

export function integerOf(digits: string): SyncValue {
  const value = Number(digits);
  return Number.isSafeInteger(value) ? value : { int: digits };
}

/** A REAL that JSON would take for an INTEGER, or cannot write, is tagged. */
export function realOf(value: number): SyncValue {
  if (Number.isFinite(value) && !Number.isInteger(value)) return value;
  const text = Object.is(value, -0) ? "-0" : `${value}`;
  return { real: /^-?\d+$/.test(text) ? `${text}.0` : text };
}

export function bytesOf(input: unknown): Uint8Array | undefined {
  if (ArrayBuffer.isView(input)) return new Uint8Array(input.buffer, input.byteOffset, input.byteLength);
  return input instanceof ArrayBuffer ? new Uint8Array(input) : undefined;
}
