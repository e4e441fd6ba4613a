import { hexDigitValue, isDigit } from "../../values/ascii.ts";
import { checkLength } from "../../values/length-limit.ts";
import { decodeUtf8, writeCodePoint } from "../../values/utf8.ts";
import {
  APOSTROPHE,
  BACKSLASH,
  CARRIAGE_RETURN,
  LINE_FEED,
  LOWER_U,
  LOWER_V,
  LOWER_X,
  needsNoEscape,
  QUOTE,
  SLASH,
  ZERO,
} from "./ascii.ts";
import { allocate } from "./byte-buffer.ts";

export const INVALID_ESCAPE = -1;

/** What the one-letter escapes of RFC 8259 stand for. */
const SHORT_ESCAPES: ReadonlyMap<number, number> = new Map([
  [QUOTE, QUOTE],
  [BACKSLASH, BACKSLASH],
  [SLASH, SLASH],
  [0x62, 0x08], // b
  [0x66, 0x0c], // f
  [0x6e, 0x0a], // n
  [0x72, 0x0d], // r
  [0x74, 0x09], // t
]);

const SPELLINGS: readonly string[] = Array.from({ length: BACKSLASH + 1 }, (_: unknown, code: number): string =>
  JSON.stringify(String.fromCharCode(code)).slice(1, -1),
);

const VERTICAL_TAB = 0x0b;

export function isShortEscape(letter: number): boolean {
  return SHORT_ESCAPES.has(letter);
}

/** How a string spells a control character, a quote or a backslash. */
export function escapeFor(code: number): string {
  return SPELLINGS[code];
}

/** A JSON string. Unlike JSON.stringify, it leaves alone the lone surrogates that stand for invalid bytes. */
export function quoteString(text: string, maxLength: number): string {
  let quoted = '"';
  let copied = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (needsNoEscape(code)) continue;
    quoted += text.slice(copied, at) + escapeFor(code);
    checkLength(quoted.length, maxLength);
    copied = at + 1;
  }
  return `${quoted}${copied === 0 ? text : text.slice(copied)}"`;
}

/** The size of the line break at an offset, or 0. JSON5 counts U+2028 and U+2029. */
export function lineBreakSize(bytes: Uint8Array, at: number, end: number): number {
  const code = bytes[at];
  if (code === CARRIAGE_RETURN) return at + 1 < end && bytes[at + 1] === LINE_FEED ? 2 : 1;
  if (code === LINE_FEED) return 1;
  return code === 0xe2 && at + 2 < end && bytes[at + 1] === 0x80 && (bytes[at + 2] | 1) === 0xa9 ? 3 : 0;
}

export interface Escape {
  /** A code point, or INVALID_ESCAPE. */
  readonly point: number;
  readonly end: number;
}

/** Reads the escape whose backslash is at an offset. An escaped line break stands for the character after it. */
export function readEscape(bytes: Uint8Array, start: number, end: number): Escape {
  let at = start;
  while (at + 1 < end && bytes[at] === BACKSLASH && lineBreakSize(bytes, at + 1, end) > 0) {
    at += 1 + lineBreakSize(bytes, at + 1, end);
  }
  if (at === end) return { point: 0, end };
  if (bytes[at] !== BACKSLASH) return readCharacter(bytes, at, end);
  if (at + 1 === end) return { point: INVALID_ESCAPE, end };
  const letter = bytes[at + 1];
  if (letter === LOWER_U) return readUnicodeEscape(bytes, at, end);
  if (letter === LOWER_X && at + 4 <= end) return { point: hexValue(bytes, at + 2, 2), end: at + 4 };
  if (letter === LOWER_X || letter === 0xe2) return { point: INVALID_ESCAPE, end };
  if (letter === ZERO) return { point: at + 2 < end && isDigit(bytes[at + 2]) ? INVALID_ESCAPE : 0, end: at + 2 };
  if (letter === LOWER_V) return { point: VERTICAL_TAB, end: at + 2 };
  return { point: letter === APOSTROPHE ? letter : (SHORT_ESCAPES.get(letter) ?? INVALID_ESCAPE), end: at + 2 };
}

function readCharacter(bytes: Uint8Array, start: number, end: number): Escape {
  const lead = bytes[start];
  if (lead < 0xc0) return { point: lead, end: start + 1 };
  let point = lead & (lead < 0xe0 ? 0x1f : lead < 0xf0 ? 0x0f : 0x07);
  let at = start + 1;
  while (at < end && at < start + 4 && (bytes[at] & 0xc0) === 0x80) point = (point << 6) | (bytes[at++] & 0x3f);
  return { point, end: at };
}

function readUnicodeEscape(bytes: Uint8Array, at: number, end: number): Escape {
  if (at + 6 > end) return { point: INVALID_ESCAPE, end };
  const high = hexValue(bytes, at + 2, 4);
  if ((high & 0xfc00) === 0xd800 && at + 12 <= end && bytes[at + 6] === BACKSLASH && bytes[at + 7] === LOWER_U) {
    const low = hexValue(bytes, at + 8, 4);
    if ((low & 0xfc00) === 0xdc00) return { point: 0x10000 + ((high & 0x3ff) << 10) + (low & 0x3ff), end: at + 12 };
  }
  return { point: high, end: at + 6 };
}

function hexValue(bytes: Uint8Array, start: number, count: number): number {
  let value = 0;
  for (let at = start; at < start + count; at++) value = value * 16 + hexDigitValue(bytes[at]);
  return value;
}

/** The text that a string's payload spells. Invalid escapes, which only damaged JSONB has, are dropped. */
export function unescapeString(bytes: Uint8Array, start: number, end: number): string {
  const plain = allocate(end - start);
  let length = 0;
  for (let at = start; at < end; ) {
    if (bytes[at] === BACKSLASH) {
      const read = readEscape(bytes, at, end);
      if (read.point !== INVALID_ESCAPE) length = writeCodePoint(read.point, plain, length);
      at = read.end;
    } else {
      plain[length++] = bytes[at++];
    }
  }
  return decodeUtf8(plain, 0, length);
}
