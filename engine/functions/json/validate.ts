import { isDigit, isHexDigit } from "../../values/ascii.ts";
import {
  areHexDigits,
  BACKSLASH,
  CASE_BIT,
  DOT,
  LOWER_E,
  LOWER_U,
  LOWER_X,
  MINUS,
  needsNoEscape,
  OPEN_BRACE,
  OPEN_BRACKET,
  PLUS,
  ZERO,
} from "./ascii.ts";
import { INVALID_ESCAPE, isShortEscape, readEscape } from "./escapes.ts";
import {
  ARRAY,
  FALSE,
  FLOAT,
  FLOAT5,
  findEnd,
  INT,
  INT5,
  isTextType,
  MAX_DEPTH,
  OBJECT,
  payloadStart,
  TEXT,
  TEXT5,
  TEXTJ,
  TEXTRAW,
  typeAt,
} from "./jsonb.ts";

export const NO_FAULT = -1;

/** The largest payload of a header byte that could also start JSON text: `{`, `[` or a digit. */
const MAX_AMBIGUOUS_SIZE = 7;

/** Whether a blob is taken as JSONB. SQLite reads any other blob as JSON text. */
export function looksLikeJsonb(blob: Uint8Array): boolean {
  if (findEnd(blob, 0) !== blob.length) return false;
  const type = typeAt(blob, 0);
  const size = blob.length - payloadStart(blob, 0);
  if (type > OBJECT || (type <= FALSE && size > 0)) return false;
  const couldBeText =
    size <= MAX_AMBIGUOUS_SIZE && (blob[0] === OPEN_BRACE || blob[0] === OPEN_BRACKET || isDigit(blob[0]));
  return !couldBeText || findFault(blob) === NO_FAULT;
}

/** The offset of the first fault in a blob whose outer size is right, or NO_FAULT. */
export function findFault(jsonb: Uint8Array): number {
  return elementFault(jsonb, 0, jsonb.length, 1);
}

function elementFault(jsonb: Uint8Array, at: number, end: number, depth: number): number {
  if (depth > MAX_DEPTH) return at;
  const type = typeAt(jsonb, at);
  const start = payloadStart(jsonb, at);
  const first = jsonb[start] === MINUS ? start + 1 : start;
  if (type <= FALSE) return end === at + 1 ? NO_FAULT : at;
  switch (type) {
    case INT:
      return first >= end ? at : firstFailing(jsonb, first, end, isDigit);
    case INT5:
      if (end - first < "0x0".length || jsonb[first] !== ZERO) return at;
      return (jsonb[first + 1] | CASE_BIT) === LOWER_X ? firstFailing(jsonb, first + 2, end, isHexDigit) : first + 1;
    case FLOAT:
    case FLOAT5:
      return end - first < 2 ? at : floatFault(jsonb, at, first, end);
    case TEXT:
      return firstFailing(jsonb, start, end, needsNoEscape);
    case TEXTJ:
    case TEXT5:
      return escapedTextFault(jsonb, start, end, type === TEXT5);
    case TEXTRAW:
      return NO_FAULT;
    case ARRAY:
    case OBJECT:
      return containerFault(jsonb, start, end, type === OBJECT, depth);
    default:
      return at;
  }
}

function firstFailing(jsonb: Uint8Array, start: number, end: number, test: (code: number) => boolean): number {
  for (let at = start; at < end; at++) if (!test(jsonb[at])) return at;
  return NO_FAULT;
}

function floatFault(jsonb: Uint8Array, header: number, first: number, end: number): number {
  const strict = typeAt(jsonb, header) === FLOAT;
  const second = jsonb[first + 1];
  if (jsonb[first] === DOT && (strict || !isDigit(second))) return first;
  if (jsonb[first] === ZERO && strict && (first + 3 > end || (second !== DOT && (second | CASE_BIT) !== LOWER_E))) {
    return first;
  }
  let part: "whole" | "fraction" | "exponent" = "whole";
  for (let at = first; at < end; at++) {
    const code = jsonb[at];
    if (code === DOT) {
      if (part !== "whole" || (strict && (at + 1 === end || !isDigit(jsonb[at + 1])))) return at;
      part = "fraction";
    } else if ((code | CASE_BIT) === LOWER_E) {
      if (part === "exponent" || at + 1 === end) return at;
      if (jsonb[at + 1] === PLUS || jsonb[at + 1] === MINUS) at++;
      if (at + 1 === end) return at;
      part = "exponent";
    } else if (!isDigit(code)) {
      return at;
    }
  }
  return part === "whole" ? header : NO_FAULT;
}

function escapedTextFault(jsonb: Uint8Array, start: number, end: number, isJson5: boolean): number {
  for (let at = start; at < end; at++) {
    if (jsonb[at] !== BACKSLASH) {
      if (!isJson5 && !needsNoEscape(jsonb[at])) return at;
    } else if (at + 1 === end) {
      return at;
    } else if (isShortEscape(jsonb[at + 1]) || jsonb[at + 1] === 0) {
      at++;
    } else if (jsonb[at + 1] === LOWER_U) {
      if (at + 6 > end || !areHexDigits(jsonb, at + 2, 4)) return at;
    } else {
      const read = readEscape(jsonb, at, end);
      if (!isJson5 || read.point === INVALID_ESCAPE) return at;
      at = read.end - 1;
    }
  }
  return NO_FAULT;
}

function containerFault(jsonb: Uint8Array, start: number, end: number, isObject: boolean, depth: number): number {
  let afterLabel = false;
  for (let at = start; at < end; ) {
    const next = findEnd(jsonb, at);
    if (next < 0 || next > end || (isObject && !afterLabel && !isTextType(typeAt(jsonb, at)))) return at;
    const fault = elementFault(jsonb, at, next, depth + 1);
    if (fault !== NO_FAULT) return fault;
    afterLabel = isObject && !afterLabel;
    at = next;
  }
  return afterLabel ? end : NO_FAULT;
}
