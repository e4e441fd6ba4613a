import { isDigit, isLetter, isSpace } from "../values/ascii.ts";

/** A letter, `_`, or anything beyond ASCII. */
export function startsWord(code: number): boolean {
  return isLetter(code) || code === 0x5f || code > 0x7f;
}

/** Also a digit or `$`. */
export function continuesWord(code: number): boolean {
  return startsWord(code) || isDigit(code) || code === 0x24;
}

/** The text between two offsets, without ASCII white space at either end. */
export function trimmedSlice(text: string, from: number, to: number): string {
  let start = from;
  let end = to;
  while (start < end && isSpace(text.charCodeAt(start))) start++;
  while (end > start && isSpace(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}
