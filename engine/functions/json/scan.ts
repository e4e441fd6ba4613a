import { codeAt, parseNumericPrefix } from "../../values/number-text.ts";
import type { Value } from "../../values/value.ts";
import {
  BACKSLASH,
  CASE_BIT,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COLON,
  COMMA,
  DOT,
  isDigit,
  isHexDigit,
  isJsonSpace,
  LOWER_E,
  LOWER_U,
  MINUS,
  OPEN_BRACE,
  OPEN_BRACKET,
  PLUS,
  QUOTE,
  SPACE,
  ZERO,
} from "./ascii.ts";
import { isShortEscape } from "./escapes.ts";
import { MAX_DEPTH } from "./jsonb.ts";
import type { Step } from "./path.ts";

/** The text is not plain JSON, or needs more care than a scan takes. */
const GAVE_UP = -1;
/** Stands for the next step while inside a value that the path does not lead into. */
const OFF_PATH = -1;

/** Whether a scan can follow the step. */
export function isScannable(step: Step): boolean {
  return step.kind === "key" || (step.kind === "index" && !step.fromEnd);
}

/**
 * Checks RFC 8259 text and finds a path in it in one pass, building nothing. It is several times faster than going
 * through JSONB, which remains the way for everything that it gives up on, errors included.
 */
export class TextScanner {
  /** Where the value found starts, or -1 if the path leads nowhere. */
  start: number = -1;
  end: number = -1;
  private steps: readonly Step[] = [];
  private lastEscape: number = -1;
  private lastSpace: number = -1;
  private foundEscape: boolean = false;
  private foundSpace: boolean = false;

  /** Returns false if it gave up. Every step must be scannable. */
  scan(text: string, steps: readonly Step[]): boolean {
    this.steps = steps;
    this.start = -1;
    this.lastEscape = -1;
    this.lastSpace = -1;
    const end = this.value(text, this.skipSpace(text, 0), 0, 0);
    return end >= 0 && this.skipSpace(text, end) === text.length;
  }

  /** Whether the value found is written just as SQLite would render it. */
  isCompact(): boolean {
    return !this.foundSpace;
  }

  /** The SQL value of what was found, unless it is an array, an object or a string with escapes. */
  scalar(text: string): Value | undefined {
    const { start, end } = this;
    const first = text.charCodeAt(start);
    if (first === QUOTE) return this.foundEscape ? undefined : text.slice(start + 1, end - 1);
    if (first === MINUS || isDigit(first)) return numberValue(text, start, end);
    if (first === OPEN_BRACE || first === OPEN_BRACKET) return undefined;
    return text[start] === "n" ? null : Number(text[start] === "t");
  }

  private skipSpace(text: string, start: number): number {
    if (codeAt(text, start) > SPACE) return start;
    let at = start;
    while (isJsonSpace(codeAt(text, at))) at++;
    this.lastSpace = start;
    return at;
  }

  /** Returns the offset after the value. `step` counts the steps of the path that lead to it. */
  private value(text: string, start: number, step: number, depth: number): number {
    const code = codeAt(text, start);
    let end: number;
    if (code === QUOTE) end = this.string(text, start);
    else if (code === OPEN_BRACE) end = this.object(text, start, step, depth + 1);
    else if (code === OPEN_BRACKET) end = this.array(text, start, step, depth + 1);
    else end = code === MINUS || isDigit(code) ? skipNumber(text, start) : skipConstant(text, start);
    if (step === this.steps.length) {
      this.start = start;
      this.end = end;
      this.foundEscape = this.lastEscape > start;
      this.foundSpace = this.lastSpace > start;
    }
    return end;
  }

  private stepAt(step: number): Step | undefined {
    return step !== OFF_PATH && step < this.steps.length ? this.steps[step] : undefined;
  }

  private object(text: string, open: number, step: number, depth: number): number {
    if (depth > MAX_DEPTH) return GAVE_UP;
    const wanted = this.stepAt(step);
    let key = wanted?.kind === "key" ? wanted.key : undefined;
    let at = this.skipSpace(text, open + 1);
    if (codeAt(text, at) === CLOSE_BRACE) return at + 1;
    for (;;) {
      const labelEnd = codeAt(text, at) === QUOTE ? this.string(text, at) : GAVE_UP;
      if (labelEnd < 0 || (key !== undefined && this.lastEscape > at)) return GAVE_UP;
      const matches = key !== undefined && labelEnd - at - 2 === key.length && spellsAt(text, at + 1, key);
      // Of equal labels, the first counts.
      if (matches) key = undefined;
      at = this.skipSpace(text, labelEnd);
      if (codeAt(text, at) !== COLON) return GAVE_UP;
      at = this.value(text, this.skipSpace(text, at + 1), matches ? step + 1 : OFF_PATH, depth);
      if (at < 0) return GAVE_UP;
      at = this.skipSpace(text, at);
      const mark = codeAt(text, at);
      if (mark !== COMMA) return mark === CLOSE_BRACE ? at + 1 : GAVE_UP;
      at = this.skipSpace(text, at + 1);
    }
  }

  private array(text: string, open: number, step: number, depth: number): number {
    if (depth > MAX_DEPTH) return GAVE_UP;
    const wanted = this.stepAt(step);
    const wantedIndex = wanted?.kind === "index" ? wanted.index : -1;
    let at = this.skipSpace(text, open + 1);
    if (codeAt(text, at) === CLOSE_BRACKET) return at + 1;
    for (let index = 0; ; index++) {
      at = this.value(text, at, index === wantedIndex ? step + 1 : OFF_PATH, depth);
      if (at < 0) return GAVE_UP;
      at = this.skipSpace(text, at);
      const mark = codeAt(text, at);
      if (mark !== COMMA) return mark === CLOSE_BRACKET ? at + 1 : GAVE_UP;
      at = this.skipSpace(text, at + 1);
    }
  }

  private string(text: string, open: number): number {
    for (let at = open + 1; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === QUOTE) return at + 1;
      if (code < SPACE) break;
      if (code === BACKSLASH) {
        this.lastEscape = at++;
        if (!isEscapeAt(text, at)) break;
      }
    }
    return GAVE_UP;
  }
}

function spellsAt(text: string, start: number, word: string): boolean {
  for (let index = 0; index < word.length; index++) {
    if (codeAt(text, start + index) !== word.charCodeAt(index)) return false;
  }
  return true;
}

function isEscapeAt(text: string, at: number): boolean {
  const letter = codeAt(text, at);
  if (letter !== LOWER_U) return isShortEscape(letter);
  for (let digit = 1; digit <= 4; digit++) if (!isHexDigit(codeAt(text, at + digit))) return false;
  return true;
}

function skipConstant(text: string, start: number): number {
  if (spellsAt(text, start, "true") || spellsAt(text, start, "null")) return start + "true".length;
  return spellsAt(text, start, "false") ? start + "false".length : GAVE_UP;
}

function skipNumber(text: string, start: number): number {
  let at = codeAt(text, start) === MINUS ? start + 1 : start;
  at = codeAt(text, at) === ZERO ? at + 1 : skipSomeDigits(text, at);
  if (at >= 0 && codeAt(text, at) === DOT) at = skipSomeDigits(text, at + 1);
  if (at < 0 || (codeAt(text, at) | CASE_BIT) !== LOWER_E) return at;
  const sign = codeAt(text, at + 1);
  return skipSomeDigits(text, sign === PLUS || sign === MINUS ? at + 2 : at + 1);
}

function skipSomeDigits(text: string, start: number): number {
  let at = start;
  while (isDigit(codeAt(text, at))) at++;
  return at > start ? at : GAVE_UP;
}

function numberValue(text: string, start: number, end: number): Value {
  let whole = 0;
  let at = start;
  for (; at < end && isDigit(text.charCodeAt(at)); at++) whole = whole * 10 + (text.charCodeAt(at) - ZERO);
  return at === end && Number.isSafeInteger(whole) ? whole : parseNumericPrefix(text.slice(start, end));
}
