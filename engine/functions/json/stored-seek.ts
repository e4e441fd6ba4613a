// Follows a path through a short stored text in one pass over its bytes, which also proves that it is RFC 8259 JSON.
// Making a string of the text would cost more than this whole pass.
import { isDigit } from "../../values/ascii.ts";
import { TextView } from "../../values/text-view.ts";
import { decodeUtf8 } from "../../values/utf8.ts";
import type { Value } from "../../values/value.ts";
import {
  BACKSLASH,
  CASE_BIT,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COLON,
  COMMA,
  DOT,
  LOWER_E,
  MINUS,
  OPEN_BRACE,
  OPEN_BRACKET,
  PLUS,
  QUOTE,
  SPACE,
  ZERO,
} from "./ascii.ts";
import type { Step } from "./path.ts";
import { plainScalar } from "./seek.ts";

/** In a longer text, several paths are found faster in its parsed form, which the run remembers. */
const LONGEST_TEXT = 1024;
const DEEPEST = 16;
/** In place of an offset: the text is not surely strict JSON. */
const DOUBTFUL = -1;
/** In place of the number of steps taken: the value is not on the path. */
const OFF_PATH = -1;
const WORDS: readonly Uint8Array[] = ["true", "false", "null"].map(
  (word: string): Uint8Array => Uint8Array.from(word, (letter: string): number => letter.charCodeAt(0)),
);

export class StoredSeek {
  readonly view: TextView = new TextView();
  private steps: readonly Step[] = [];
  private foundStart = 0;
  private foundEnd = 0;

  /**
   * The SQL value at the end of steps that are all seekable, in the text that `view` is on. Undefined leaves the work to
   * the usual way: for an array or an object, and for any text with an escape, or with other space than blanks.
   */
  scalar(steps: readonly Step[]): Value | undefined {
    const { bytes, start, end } = this.view;
    if (end - start > LONGEST_TEXT) return undefined;
    this.steps = steps;
    this.foundEnd = 0;
    if (this.value(bytes, start, end, 0, 0) !== end) return undefined;
    const { foundStart, foundEnd } = this;
    if (foundEnd === 0) return null;
    const first = bytes[foundStart];
    if (first === QUOTE) return decodeUtf8(bytes, foundStart + 1, foundEnd - 1);
    if (first === OPEN_BRACE || first === OPEN_BRACKET) return undefined;
    let whole = 0;
    let at = foundStart;
    for (; at < foundEnd && isDigit(bytes[at]); at++) whole = whole * 10 + (bytes[at] - ZERO);
    if (at === foundEnd && Number.isSafeInteger(whole)) return whole;
    return plainScalar(decodeUtf8(bytes, foundStart, foundEnd), 0, foundEnd - foundStart);
  }

  /** Gives the offset after a value and the blanks round it. */
  private value(bytes: Uint8Array, from: number, end: number, depth: number, taken: number): number {
    const start = skipBlanks(bytes, from, end);
    if (start >= end) return DOUBTFUL;
    const first = bytes[start];
    let at: number;
    if (first === QUOTE) at = stringEnd(bytes, start, end);
    else if (first === OPEN_BRACE || first === OPEN_BRACKET) at = this.container(bytes, start, end, depth + 1, taken);
    else at = first === MINUS || isDigit(first) ? numberEnd(bytes, start, end) : wordEnd(bytes, start, end);
    if (at === DOUBTFUL) return DOUBTFUL;
    if (taken === this.steps.length) {
      this.foundStart = start;
      this.foundEnd = at;
    }
    return skipBlanks(bytes, at, end);
  }

  private container(bytes: Uint8Array, open: number, end: number, depth: number, taken: number): number {
    const isObject = bytes[open] === OPEN_BRACE;
    const close = isObject ? CLOSE_BRACE : CLOSE_BRACKET;
    let step = taken === OFF_PATH || taken === this.steps.length ? undefined : this.steps[taken];
    let at = skipBlanks(bytes, open + 1, end);
    if (depth > DEEPEST || at >= end) return DOUBTFUL;
    if (bytes[at] === close) return at + 1;
    for (let index = 0; ; index++) {
      let isWanted: boolean;
      if (isObject) {
        const label = skipBlanks(bytes, at, end);
        const labelEnd = label < end && bytes[label] === QUOTE ? stringEnd(bytes, label, end) : DOUBTFUL;
        if (labelEnd === DOUBTFUL) return DOUBTFUL;
        at = skipBlanks(bytes, labelEnd, end);
        if (at >= end || bytes[at++] !== COLON) return DOUBTFUL;
        isWanted = step?.kind === "key" && spells(bytes, label + 1, labelEnd - 1, step.label);
      } else {
        isWanted = step?.kind === "index" && step.index === index;
      }
      // Of two equal labels, the first counts.
      if (isWanted) step = undefined;
      at = this.value(bytes, at, end, depth, isWanted ? taken + 1 : OFF_PATH);
      if (at === DOUBTFUL || at >= end) return DOUBTFUL;
      if (bytes[at] === close) return at + 1;
      if (bytes[at++] !== COMMA) return DOUBTFUL;
    }
  }
}

function skipBlanks(bytes: Uint8Array, start: number, end: number): number {
  let at = start;
  while (at < end && bytes[at] === SPACE) at++;
  return at;
}

function stringEnd(bytes: Uint8Array, open: number, end: number): number {
  for (let at = open + 1; at < end; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) return at + 1;
    if (byte < SPACE || byte === BACKSLASH) break;
  }
  return DOUBTFUL;
}

/** After one digit or more. */
function digitsEnd(bytes: Uint8Array, start: number, end: number): number {
  let at = start;
  while (at < end && isDigit(bytes[at])) at++;
  return at === start ? DOUBTFUL : at;
}

function numberEnd(bytes: Uint8Array, start: number, end: number): number {
  const first = bytes[start] === MINUS ? start + 1 : start;
  let at = digitsEnd(bytes, first, end);
  if (at === DOUBTFUL || (bytes[first] === ZERO && at > first + 1)) return DOUBTFUL;
  if (at < end && bytes[at] === DOT) at = digitsEnd(bytes, at + 1, end);
  if (at === DOUBTFUL || at === end || (bytes[at] | CASE_BIT) !== LOWER_E) return at;
  const hasSign = at + 1 < end && (bytes[at + 1] === PLUS || bytes[at + 1] === MINUS);
  return digitsEnd(bytes, hasSign ? at + 2 : at + 1, end);
}

function wordEnd(bytes: Uint8Array, start: number, end: number): number {
  for (const word of WORDS) {
    if (spells(bytes, start, Math.min(start + word.length, end), word)) return start + word.length;
  }
  return DOUBTFUL;
}

function spells(bytes: Uint8Array, start: number, end: number, word: Uint8Array): boolean {
  if (end - start !== word.length) return false;
  for (let at = 0; at < word.length; at++) if (bytes[start + at] !== word[at]) return false;
  return true;
}
