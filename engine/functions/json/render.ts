import { chargeElements } from "../../meter.ts";
import { isDigit } from "../../values/ascii.ts";
import { decodeUtf8 } from "../../values/utf8.ts";
import {
  APOSTROPHE,
  areHexDigits,
  BACKSLASH,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COLON,
  COMMA,
  DOT,
  LINE_FEED,
  LOWER_V,
  LOWER_X,
  MINUS,
  needsNoEscape,
  OPEN_BRACE,
  OPEN_BRACKET,
  PLUS,
  QUOTE,
  SPACE,
  ZERO,
} from "./ascii.ts";
import { ByteBuffer } from "./byte-buffer.ts";
import { escapeFor, lineBreakSize } from "./escapes.ts";
import {
  ARRAY,
  elementEnd,
  FALSE,
  FLOAT,
  FLOAT5,
  INT,
  INT5,
  isContainerAt,
  MAX_DEPTH,
  malformed,
  NULL,
  nestedTooDeep,
  OBJECT,
  payloadStart,
  TEXT,
  TEXT5,
  TEXTJ,
  TEXTRAW,
  TRUE,
  typeAt,
  typeNameAt,
} from "./jsonb.ts";

const MAX_HEX_DIGITS = 16;
const RENDERED_INFINITY = "9.0e999";

/** The element at an offset as RFC 8259 text with no spaces. */
export function render(jsonb: Uint8Array, at: number, maxLength: number): string {
  const size = elementEnd(jsonb, at) - at;
  const out = new ByteBuffer(size + (size >> 1), maxLength);
  writeElement(out, jsonb, at, 0);
  return out.text();
}

export function renderPretty(jsonb: Uint8Array, indent: Uint8Array, maxLength: number): string {
  const out = new ByteBuffer(jsonb.length * 2, maxLength);
  writePretty(out, jsonb, 0, indent, 0);
  return out.text();
}

/** Returns where the next element starts. */
function writeElement(out: ByteBuffer, jsonb: Uint8Array, at: number, depth: number): number {
  const end = elementEnd(jsonb, at);
  const start = payloadStart(jsonb, at);
  const type = typeAt(jsonb, at);
  if (type >= INT && type <= FLOAT5 && start === end) throw malformed();
  switch (type) {
    case TEXT:
    case TEXTJ:
    case TEXT5:
    case TEXTRAW:
      out.push(QUOTE);
      if (type <= TEXTJ) out.append(jsonb, start, end);
      else writeEscaping(out, jsonb, start, end, type);
      out.push(QUOTE);
      return end;
    case INT:
    case FLOAT:
      out.append(jsonb, start, end);
      return end;
    case ARRAY:
    case OBJECT:
      writeContainer(out, jsonb, start, end, type === OBJECT, depth + 1);
      return end;
    case NULL:
    case TRUE:
    case FALSE:
      out.appendText(typeNameAt(jsonb, at));
      return at + 1;
    case INT5:
      writeHexAsDecimal(out, jsonb, start, end);
      return end;
    case FLOAT5:
      writeFloat5(out, jsonb, start, end);
      return end;
    default:
      throw malformed();
  }
}

function writeContainer(
  out: ByteBuffer,
  jsonb: Uint8Array,
  start: number,
  end: number,
  isObject: boolean,
  depth: number,
): void {
  if (depth > MAX_DEPTH) throw nestedTooDeep();
  out.push(isObject ? OPEN_BRACE : OPEN_BRACKET);
  let at = start;
  let afterLabel = false;
  let count = 0;
  for (; at < end; count++) {
    if (at > start) out.push(afterLabel ? COLON : COMMA);
    at = writeElement(out, jsonb, at, depth);
    afterLabel = isObject && !afterLabel;
  }
  if (at > end || afterLabel) throw malformed();
  chargeElements(count);
  out.push(isObject ? CLOSE_BRACE : CLOSE_BRACKET);
}

function writeHexAsDecimal(out: ByteBuffer, jsonb: Uint8Array, start: number, end: number): void {
  if (jsonb[start] === MINUS) out.push(MINUS);
  let first = Math.min(end, start + "0x".length + (jsonb[start] === MINUS || jsonb[start] === PLUS ? 1 : 0));
  if (!areHexDigits(jsonb, first, end - first)) throw malformed();
  while (first < end && jsonb[first] === ZERO) first++;
  out.appendText(end - first > MAX_HEX_DIGITS ? RENDERED_INFINITY : `${BigInt(`0x0${decodeUtf8(jsonb, first, end)}`)}`);
}

/** Puts a zero on each side of the point that has no digit. */
function writeFloat5(out: ByteBuffer, jsonb: Uint8Array, start: number, end: number): void {
  const first = jsonb[start] === MINUS ? start + 1 : start;
  if (first === end) throw malformed();
  for (let at = start; at < end; at++) {
    if (at === first && jsonb[at] === DOT) out.push(ZERO);
    out.push(jsonb[at]);
    if (jsonb[at] === DOT && (at + 1 === end || !isDigit(jsonb[at + 1]))) out.push(ZERO);
  }
}

function writeEscaping(out: ByteBuffer, jsonb: Uint8Array, start: number, end: number, type: number): void {
  for (let at = start; at < end; ) {
    const code = jsonb[at];
    if (code === BACKSLASH && type === TEXT5) {
      at = writeJson5Escape(out, jsonb, at + 1, end);
      continue;
    }
    if (needsNoEscape(code)) out.push(code);
    else out.appendText(escapeFor(code));
    at++;
  }
}

/** Rewrites the escape whose letter is at an offset as RFC 8259 has it, and returns the offset after it. */
function writeJson5Escape(out: ByteBuffer, jsonb: Uint8Array, at: number, end: number): number {
  if (at === end) throw malformed();
  const letter = jsonb[at];
  const lineBreak = lineBreakSize(jsonb, at, end);
  if (lineBreak > 0) return at + lineBreak;
  if (letter === 0xe2 || (letter === LOWER_X && at + 3 > end)) throw malformed();
  if (letter === LOWER_X) {
    out.appendText("\\u00");
    out.append(jsonb, at + 1, at + 3);
    return at + 3;
  }
  if (letter === APOSTROPHE) out.push(letter);
  else if (letter === LOWER_V) out.appendText("\\u000b");
  else if (letter === ZERO) out.appendText("\\u0000");
  else out.append(jsonb, at - 1, at + 1);
  return at + 1;
}

function writePretty(out: ByteBuffer, jsonb: Uint8Array, at: number, indent: Uint8Array, depth: number): number {
  const end = elementEnd(jsonb, at);
  if (!isContainerAt(jsonb, at)) return writeElement(out, jsonb, at, depth);
  const isObject = typeAt(jsonb, at) === OBJECT;
  const start = payloadStart(jsonb, at);
  if (start < end && depth + 1 >= MAX_DEPTH) throw nestedTooDeep();
  out.push(isObject ? OPEN_BRACE : OPEN_BRACKET);
  for (let next = start; next < end; ) {
    if (next > start) out.push(COMMA);
    startLine(out, indent, depth + 1);
    if (isObject) {
      next = writeElement(out, jsonb, next, depth);
      if (next > end) throw malformed();
      out.push(COLON);
      out.push(SPACE);
    }
    next = writePretty(out, jsonb, next, indent, depth + 1);
  }
  if (start < end) startLine(out, indent, depth);
  out.push(isObject ? CLOSE_BRACE : CLOSE_BRACKET);
  return end;
}

function startLine(out: ByteBuffer, indent: Uint8Array, depth: number): void {
  out.push(LINE_FEED);
  if (indent.length > 0) for (let level = 0; level < depth; level++) out.append(indent, 0, indent.length);
}
