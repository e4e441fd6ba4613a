// Values as a person reads and types them.
import { type Affinity, type Numeric, real, toHex, type Value, WholeReal } from "../../engine/values.ts";
import { fromHex } from "../../formats/hex.ts";
import { parseInteger, wholeRealText } from "../../formats/wire-value.ts";

const REAL_TEXT = /^[+-]?(?:Infinity|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)$/i;

export function isNumber(value: Value): value is Numeric {
  return typeof value === "number" || typeof value === "bigint" || value instanceof WholeReal;
}

/** NULL is empty, and a blob is its hexadecimal digits. */
export function textOf(value: Value): string {
  if (value instanceof Uint8Array) return toHex(value).toLowerCase();
  return value instanceof WholeReal ? wholeRealText(value) : `${value ?? ""}`;
}

export function parseNumber(typed: string): Numeric | undefined {
  const text = typed.trim();
  return parseInteger(text) ?? (REAL_TEXT.test(text) ? real(Number(text)) : undefined) ?? undefined;
}

export function parseHex(typed: string): Uint8Array | undefined {
  return fromHex(typed.replace(/\s/g, ""));
}

/** A column's affinity converts text by itself. In a column without one, a number stays a number. */
export function retyped(text: string, old: Value, affinity: Affinity): Value {
  return affinity === "blob" && isNumber(old) ? (parseNumber(text) ?? text) : text;
}
