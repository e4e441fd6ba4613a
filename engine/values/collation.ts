import { chargeScan } from "../meter.ts";
import { lowerAscii, lowerCode } from "./ascii-case.ts";
import { encodeUtf8, hasSurrogates, utf8Length } from "./utf8.ts";
import type { Collation } from "./value.ts";

/** Below this, UTF-16 units are in the order of their UTF-8 bytes. */
const FIRST_SURROGATE = 0xd800;
const SPACE = 0x20;
const LONG_SHARED_START = 12;

export const BINARY: Collation = { name: "BINARY", compare: compareText, fold: (text: string): string => text };

export const NOCASE: Collation = { name: "NOCASE", compare: compareIgnoringCase, fold: foldCase };

export const RTRIM: Collation = {
  name: "RTRIM",
  compare: (left: string, right: string): number => compareText(trimSpaces(left), trimSpaces(right)),
  fold: trimSpaces,
};

/** The order of the texts' UTF-8 bytes. */
export function compareText(left: string, right: string): number {
  const shared = Math.min(left.length, right.length);
  for (let index = 0; index < shared; index++) {
    // Without surrogates, JavaScript's own order is the same, and on a long shared start it repays the check.
    if (index === LONG_SHARED_START) {
      chargeScan(shared);
      if (!hasSurrogates(left) && !hasSurrogates(right)) return left < right ? -1 : left === right ? 0 : 1;
    }
    const a = left.charCodeAt(index);
    const b = right.charCodeAt(index);
    if (a !== b) return a < FIRST_SURROGATE && b < FIRST_SURROGATE ? a - b : compareEncoded(left, right, index);
  }
  return left.length - right.length;
}

export function compareBytes(left: Uint8Array, right: Uint8Array): number {
  const shared = Math.min(left.length, right.length);
  for (let index = 0; index < shared; index++) {
    if (left[index] === right[index]) continue;
    chargeScan(index);
    return left[index] - right[index];
  }
  chargeScan(shared);
  return left.length - right.length;
}

/** Orders texts that first differ at `index`. The window holds a whole character, or four invalid bytes. */
function compareEncoded(left: string, right: string, index: number): number {
  const start = Math.max(index - 1, 0);
  return compareBytes(encodeUtf8(left.slice(start, index + 5)), encodeUtf8(right.slice(start, index + 5)));
}

function compareIgnoringCase(left: string, right: string): number {
  const shared = Math.min(left.length, right.length);
  for (let index = 0; index < shared; index++) {
    if (index === LONG_SHARED_START) chargeScan(shared);
    const a = lowerCode(left.charCodeAt(index));
    const b = lowerCode(right.charCodeAt(index));
    if (a !== b) {
      if (a < FIRST_SURROGATE && b < FIRST_SURROGATE) return a - b;
      return compareEncoded(lowerAscii(left), lowerAscii(right), index);
    }
    // NOCASE stops reading at a NUL, and only the lengths count after it.
    if (a === 0) return utf8Length(left) - utf8Length(right);
  }
  return left.length - right.length;
}

function foldCase(text: string): string {
  const nul = text.indexOf("\0");
  return nul < 0 ? lowerAscii(text) : `${lowerAscii(text.slice(0, nul))}\0${utf8Length(text)}`;
}

function trimSpaces(text: string): string {
  let end = text.length;
  while (end > 0 && text.charCodeAt(end - 1) === SPACE) end--;
  chargeScan(text.length - end);
  return text.slice(0, end);
}
