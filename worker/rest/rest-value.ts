import { type Value, WholeReal } from "../../engine/values/value.ts";
import { wholeRealText } from "../../formats/wire-value.ts";

const HEX_BYTES = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));
/** Bounds the memory that the digits of a large blob take before they are joined. */
const HEX_PIECE = 8192;

/** A value as PostgREST writes it: an integer with all its digits, and infinities and blobs as Postgres's text. */
export function restText(value: Value): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (value === Infinity || value === -Infinity) return `"${value}"`;
  if (value instanceof WholeReal) return wholeRealText(value);
  return value instanceof Uint8Array ? `"\\\\x${hex(value)}"` : `${value}`;
}

function hex(bytes: Uint8Array): string {
  const pieces: string[] = [];
  for (let start = 0; start < bytes.length; start += HEX_PIECE) {
    pieces.push(Array.from(bytes.subarray(start, start + HEX_PIECE), (byte) => HEX_BYTES[byte]).join(""));
  }
  return pieces.join("");
}
