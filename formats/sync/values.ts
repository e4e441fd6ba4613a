import { type Value, WholeReal } from "../../engine/values.ts";
import { toBase64 } from "../base64.ts";
import { fromWire, wholeRealText } from "../wire-value.ts";
import type { SyncValue } from "./messages.ts";

/** Unlike the answers of `/sql`, this tags a whole REAL, which must come back as one. */
export function encodeValue(value: Value): SyncValue {
  if (value === null || typeof value === "string") return value;
  if (typeof value === "number") return Number.isFinite(value) ? value : { real: `${value}` };
  if (typeof value === "bigint") return { int: `${value}` };
  return value instanceof WholeReal ? { real: wholeRealText(value) } : { blob: toBase64(value) };
}

export function decodeValue(value: SyncValue, place: number = 0): Value {
  // Text that is not valid UTF-8 must keep its bytes, or it would no longer find its row.
  return typeof value === "string" ? value : fromWire(value, place);
}
