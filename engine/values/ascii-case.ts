import { replaceInBatches } from "./text-builder.ts";
import { isAscii } from "./utf8.ts";

// SQLite knows the case of the 26 ASCII letters and of no others.

/** Up to this length, a loop beats a regular expression with a callback. */
const SHORT_TEXT = 64;

export function lowerAscii(text: string): string {
  if (isAscii(text)) return text.toLowerCase();
  return text.length <= SHORT_TEXT
    ? flipCase(text, 0x41)
    : replaceInBatches(text, /[A-Z]+/g, (run) => run.toLowerCase());
}

export function upperAscii(text: string): string {
  if (isAscii(text)) return text.toUpperCase();
  return text.length <= SHORT_TEXT
    ? flipCase(text, 0x61)
    : replaceInBatches(text, /[a-z]+/g, (run) => run.toUpperCase());
}

/** Changes the case of the 26 letters from `first` on. */
function flipCase(text: string, first: number): string {
  const units = new Array<number>(text.length);
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    units[index] = unit >= first && unit < first + 26 ? unit ^ 0x20 : unit;
  }
  return String.fromCharCode.apply(null, units);
}

export function lowerCode(code: number): number {
  return code >= 0x41 && code <= 0x5a ? code | 0x20 : code;
}
