// Follows a path through text that is known to be RFC 8259 JSON, building nothing and stopping where the path ends.

import { isDigit } from "../../values/ascii.ts";
import { parseNumericPrefix } from "../../values/number-text.ts";
import type { Value } from "../../values/value.ts";
import {
  BACKSLASH,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COMMA,
  MINUS,
  OPEN_BRACE,
  OPEN_BRACKET,
  QUOTE,
  SPACE,
  ZERO,
} from "./ascii.ts";
import { NOT_FOUND } from "./lookup.ts";
import type { Step } from "./path.ts";

const REAL_MARK = /[.eE]/;
const TYPE_BY_FIRST_CHARACTER: Readonly<Record<string, string | undefined>> = {
  '"': "text",
  "{": "object",
  "[": "array",
  t: "true",
  f: "false",
  n: "null",
};

/** Whether `seek` can follow the step. */
export function isSeekable(step: Step): boolean {
  if (step.kind === "index") return !step.fromEnd;
  return step.kind === "key" && !step.hasEscapes && !step.key.includes('"') && !step.key.includes("\\");
}

/** A label with escapes may spell the key, which only JSONB's lookup can tell. */
export const UNDECIDED = -2;

/** Where the value that the steps lead to starts, or NOT_FOUND or UNDECIDED. */
export function seek(text: string, steps: readonly Step[]): number {
  let at = skipSpace(text, 0);
  for (let depth = 0; depth < steps.length && at >= 0; depth++) {
    const step = steps[depth];
    const open = text.charCodeAt(at);
    if (step.kind === "key" && open === OPEN_BRACE) at = seekMember(text, at, step.key);
    else if (step.kind === "index" && open === OPEN_BRACKET) at = seekElement(text, at, step.index);
    else return NOT_FOUND;
  }
  return at;
}

function seekMember(text: string, open: number, key: string): number {
  for (let at = skipSpace(text, open + 1); at >= 0 && text.charCodeAt(at) === QUOTE; at = nextItem(text, at)) {
    let matched = 0;
    while (matched < key.length && text.charCodeAt(at + 1 + matched) === key.charCodeAt(matched)) matched++;
    const next = text.charCodeAt(at + 1 + matched);
    if (next === BACKSLASH) return UNDECIDED;
    const colon = skipSpace(text, stringEnd(text, at + matched));
    at = skipSpace(text, colon + 1);
    if (matched === key.length && next === QUOTE) return at;
  }
  return NOT_FOUND;
}

function firstElement(text: string, open: number): number {
  const at = skipSpace(text, open + 1);
  return text.charCodeAt(at) === CLOSE_BRACKET ? NOT_FOUND : at;
}

function seekElement(text: string, open: number, index: number): number {
  let at = firstElement(text, open);
  for (let skipped = 0; skipped < index && at >= 0; skipped++) at = nextItem(text, at);
  return at;
}

/** The length of the array at an offset, or 0 for any other value. */
export function arrayLength(text: string, start: number): number {
  if (text.charCodeAt(start) !== OPEN_BRACKET) return 0;
  let length = 0;
  for (let at = firstElement(text, start); at >= 0; at = nextItem(text, at)) length++;
  return length;
}

export function typeName(text: string, start: number): string {
  return (
    TYPE_BY_FIRST_CHARACTER[text[start]] ??
    (REAL_MARK.test(text.slice(start, valueEnd(text, start))) ? "real" : "integer")
  );
}

/** From a value in a container to what follows its comma, or NOT_FOUND if it is the last. */
function nextItem(text: string, start: number): number {
  const mark = skipSpace(text, valueEnd(text, start));
  return text.charCodeAt(mark) === COMMA ? skipSpace(text, mark + 1) : NOT_FOUND;
}

function skipSpace(text: string, start: number): number {
  let at = start;
  while (text.charCodeAt(at) <= SPACE) at++;
  return at;
}

/** The offset after the string that goes on after `previous`. */
function stringEnd(text: string, previous: number): number {
  let at = previous + 1;
  for (let code = text.charCodeAt(at); code !== QUOTE; code = text.charCodeAt(at)) at += code === BACKSLASH ? 2 : 1;
  return at + 1;
}

export function valueEnd(text: string, start: number): number {
  const first = text.charCodeAt(start);
  if (first === QUOTE) return stringEnd(text, start);
  if (first === OPEN_BRACE || first === OPEN_BRACKET) return containerEnd(text, start);
  let at = start + 1;
  for (; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === COMMA || code <= SPACE || code === CLOSE_BRACE || code === CLOSE_BRACKET) break;
  }
  return at;
}

function containerEnd(text: string, open: number): number {
  let at = open + 1;
  for (let depth = 1; depth > 0; ) {
    const code = text.charCodeAt(at);
    at = code === QUOTE ? stringEnd(text, at) : at + 1;
    if (code === OPEN_BRACE || code === OPEN_BRACKET) depth++;
    else if (code === CLOSE_BRACE || code === CLOSE_BRACKET) depth--;
  }
  return at;
}

/** Whether a value is written just as SQLite would render it. */
export function isCompact(text: string, start: number, end: number): boolean {
  for (let at = start; at < end; ) {
    const code = text.charCodeAt(at);
    if (code <= SPACE) return false;
    at = code === QUOTE ? stringEnd(text, at) : at + 1;
  }
  return true;
}

/** The SQL value between two offsets, unless it is an array, an object or a string with escapes. */
export function plainScalar(text: string, start: number, end: number): Value | undefined {
  const first = text.charCodeAt(start);
  if (first === QUOTE) {
    const inner = text.slice(start + 1, end - 1);
    return inner.includes("\\") ? undefined : inner;
  }
  if (first === MINUS || isDigit(first)) return numberValue(text, start, end);
  if (first === OPEN_BRACE || first === OPEN_BRACKET) return undefined;
  return text[start] === "n" ? null : Number(text[start] === "t");
}

function numberValue(text: string, start: number, end: number): Value {
  let whole = 0;
  let at = start;
  for (; at < end && isDigit(text.charCodeAt(at)); at++) whole = whole * 10 + (text.charCodeAt(at) - ZERO);
  return at === end && Number.isSafeInteger(whole) ? whole : parseNumericPrefix(text.slice(start, end));
}
