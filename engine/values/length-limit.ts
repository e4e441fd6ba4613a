import { tooBig } from "../errors.ts";
import { utf8Length } from "./utf8.ts";

const MAX_BYTES_PER_UNIT = 3;
/** Below the longest string of any JavaScript engine, so that a high limit still ends in a `SqlError`. */
const MAX_LENGTH = 2 ** 29 - 32;

/** Call it before building a text or blob of at least this many bytes. */
export function checkLength(length: number, maxLength: number): void {
  if (length > maxLength || length > MAX_LENGTH) throw tooBig();
}

/** Returns a text that has been built, if its bytes are within the limit. */
export function checkText(text: string, maxLength: number): string {
  if (text.length * MAX_BYTES_PER_UNIT > maxLength && utf8Length(text) > maxLength) throw tooBig();
  return text;
}
