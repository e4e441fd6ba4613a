import { replaceInBatches } from "./text-builder.ts";
import { isAscii } from "./utf8.ts";

// SQLite knows the case of the 26 ASCII letters and of no others.

export function lowerAscii(text: string): string {
  return isAscii(text) ? text.toLowerCase() : replaceInBatches(text, /[A-Z]+/g, (run) => run.toLowerCase());
}

export function upperAscii(text: string): string {
  return isAscii(text) ? text.toUpperCase() : replaceInBatches(text, /[a-z]+/g, (run) => run.toUpperCase());
}

export function lowerCode(code: number): number {
  return code >= 0x41 && code <= 0x5a ? code | 0x20 : code;
}
