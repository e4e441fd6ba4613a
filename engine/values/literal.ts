import { WorkingSpace } from "../working-space.ts";
import { toText } from "./convert.ts";
import { replaceInBatches } from "./text-builder.ts";
import { decodeUtf8 } from "./utf8.ts";
import type { Value } from "./value.ts";

const HEX_DIGITS = "0123456789ABCDEF";

/** The SQL literal for a value, as `quote()` writes it. A literal cannot hold a NUL, so text ends at its first. */
export function quoteValue(value: Value): string {
  if (value === null) return "NULL";
  if (typeof value === "string") return `'${doubleQuotes(beforeNul(value), "'")}'`;
  if (value instanceof Uint8Array) return `X'${toHex(value)}'`;
  if (value === Infinity) return "9.0e+999";
  return value === -Infinity ? "-9.0e+999" : toText(value);
}

export function doubleQuotes(text: string, quote: "'" | '"'): string {
  return text.includes(quote) ? replaceInBatches(text, quote === "'" ? /'/g : /"/g, () => quote + quote) : text;
}

/** What those parts of SQLite see that read a text as a C string. */
export function beforeNul(text: string): string {
  const nul = text.indexOf("\0");
  return nul < 0 ? text : text.slice(0, nul);
}

/** A new buffer for each short value would cost more than its digits, and would linger as garbage. */
const hexSpace = new Uint8Array(4096);
const space = new WorkingSpace(() => hexSpace.fill(0));

/** Two upper-case digits for each byte. */
export function toHex(bytes: Uint8Array): string {
  const length = 2 * bytes.length;
  space.use();
  const digits = length <= hexSpace.length ? hexSpace : new Uint8Array(length);
  for (let index = 0; index < bytes.length; index++) {
    digits[2 * index] = HEX_DIGITS.charCodeAt(bytes[index] >> 4);
    digits[2 * index + 1] = HEX_DIGITS.charCodeAt(bytes[index] & 0x0f);
  }
  return decodeUtf8(digits, 0, length);
}
