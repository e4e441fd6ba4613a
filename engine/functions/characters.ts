import { beforeNul } from "../values/literal.ts";
import { decodeUtf8, encodeUtf8, isSurrogate, writeCodePoint } from "../values/utf8.ts";

// To SQLite a character is one byte below 0xC0, or a higher byte with all the continuation bytes that follow it. In
// valid UTF-8 that is a code point.

const FIRST_ESCAPED_CONTINUATION = 0xdc80;
const LAST_ESCAPED_CONTINUATION = 0xdcbf;
export const REPLACEMENT_CHARACTER = 0xfffd;

/** Up to this length, a loop beats a regular expression. */
const SHORT_TEXT = 24;
const NUL_OR_SURROGATE = /[\0\ud800-\udfff]/;
const BYTES_PER_CHUNK = 4096;

/** Whether each UTF-16 unit before `end` is one character, and none is NUL. */
export function isPlain(text: string, end: number): boolean {
  if (end > SHORT_TEXT) return !NUL_OR_SURROGATE.test(end < text.length ? text.slice(0, end) : text);
  for (let index = Math.min(end, text.length) - 1; index >= 0; index--) {
    const unit = text.charCodeAt(index);
    if (unit === 0 || isSurrogate(unit)) return false;
  }
  return true;
}

function isContinuation(unit: number): boolean {
  return unit >= FIRST_ESCAPED_CONTINUATION && unit <= LAST_ESCAPED_CONTINUATION;
}

/** Where the character that starts at `at` ends. */
export function characterEnd(text: string, at: number): number {
  const point = text.codePointAt(at) as number;
  if (point < 0x80 || isContinuation(point)) return at + 1;
  let end = at + (point > 0xffff ? 2 : 1);
  while (end < text.length && isContinuation(text.charCodeAt(end))) end++;
  return end;
}

/** The place `count` characters after `start`, or the end of the text. */
export function skipCharacters(text: string, start: number, count: number): number {
  let at = start;
  for (let skipped = 0; skipped < count && at < text.length; skipped++) at = characterEnd(text, at);
  return at;
}

/** The number of characters before the first NUL. */
export function characterCount(text: string): number {
  if (isPlain(text, text.length)) return text.length;
  const visible = beforeNul(text);
  let count = 0;
  for (let at = 0; at < visible.length; at = characterEnd(visible, at)) count++;
  return count;
}

/** The number of bytes that are not continuation bytes, NULs among them. */
export function characterStarts(text: string): number {
  let count = 0;
  for (let at = 0; at < text.length; at = characterEnd(text, at)) if (!isContinuation(text.charCodeAt(at))) count++;
  return count;
}

/** The code point of the character from `start` to `end`, read as leniently as SQLite reads it. */
export function readCharacter(text: string, start: number, end: number): number {
  let point = text.codePointAt(start) as number;
  if (isContinuation(point)) return point & 0xff;
  if (isSurrogate(point) || end - start > (point > 0xffff ? 2 : 1)) {
    const bytes = encodeUtf8(text.slice(start, end));
    const leadingOnes = Math.clz32(~(bytes[0] << 24));
    point = bytes
      .subarray(1)
      .reduce((sum, byte) => ((sum << 6) | (byte & 0x3f)) >>> 0, bytes[0] & (0xff >> leadingOnes));
    if (point < 0x80 || isSurrogate(point)) return REPLACEMENT_CHARACTER;
  }
  return point === 0xfffe || point === 0xffff ? REPLACEMENT_CHARACTER : point;
}

export function codePoints(text: string): number[] {
  const points: number[] = [];
  for (let at = 0; at < text.length; ) {
    const end = characterEnd(text, at);
    points.push(readCharacter(text, at, end));
    at = end;
  }
  return points;
}

/** The text for any value below 2^21. One that is no Unicode scalar value gives invalid bytes, as in SQLite. */
export function characterFor(point: number): string {
  if (point <= 0x10ffff && !isSurrogate(point)) return String.fromCodePoint(point);
  const bytes = new Uint8Array(4);
  return decodeUtf8(bytes, 0, writeCodePoint(point, bytes, 0));
}

/** A string with one unit for each byte, so that string methods can search blobs and invalid UTF-8. */
export function toByteString(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += BYTES_PER_CHUNK) {
    text += String.fromCharCode(...bytes.subarray(at, at + BYTES_PER_CHUNK));
  }
  return text;
}

export function textToByteString(text: string): string {
  return toByteString(encodeUtf8(text));
}

export function byteStringToText(byteString: string): string {
  const bytes = new Uint8Array(byteString.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = byteString.charCodeAt(index);
  return decodeUtf8(bytes, 0, bytes.length);
}
