import { chargeScan } from "../meter.ts";

// SQLite keeps any bytes as TEXT. So that none is lost, a byte that is not valid UTF-8 is held in a string as the lone
// surrogate ESCAPE_BASE + byte (U+DC80 to U+DCFF), and is encoded back to that byte.
const ESCAPE_BASE = 0xdc00;
const REPLACEMENT_CHARACTER = 0xfffd;

/** Up to this many bytes, a loop beats the fixed cost of a call to TextDecoder or TextEncoder. */
const SHORT_TEXT = 64;
const UNITS_PER_CHUNK = 4096;
/** The built-in loops over a text are two to this power times as quick as ours. */
const NATIVE_SPEED = 2;

/** Made at first use, because React Native has none and loads this file with the HTTP client. */
let decoder: InstanceType<typeof TextDecoder> | undefined;
const encoder = new TextEncoder();
const fromCharCode = String.fromCharCode;
const unitsByLength: number[][] = Array.from({ length: SHORT_TEXT + 1 }, (_, length) =>
  Array.from({ length }, () => 0),
);
const SURROGATE = /[\ud800-\udfff]/;
const NON_ASCII = /[\u0080-\uffff]/;

export function decodeUtf8(bytes: Uint8Array, start: number, end: number): string {
  const length = end - start;
  if (length > SHORT_TEXT) return decodeLong(bytes, start, end);
  const units = unitsByLength[length];
  let seen = 0;
  for (let index = 0; index < length; index++) {
    const byte = bytes[start + index];
    seen |= byte;
    units[index] = byte;
  }
  return seen < 0x80 ? fromCharCode.apply(null, units) : decodeShort(bytes, start, end);
}

/** For a short text with other characters than ASCII. It allocates nothing but the string. */
function decodeShort(bytes: Uint8Array, start: number, end: number): string {
  const spare = unitsByLength[SHORT_TEXT];
  let length = 0;
  for (let at = start; at < end; length++) {
    const point = bytes[at] < 0x80 ? bytes[at] : readSequence(bytes, at, end);
    if (point < 0 || point > 0xffff) return decodeLosslessly(bytes, start, end);
    spare[length] = point;
    at += encodedLength(point);
  }
  const units = unitsByLength[length];
  for (let index = 0; index < length; index++) units[index] = spare[index];
  return fromCharCode.apply(null, units);
}

function decodeLong(bytes: Uint8Array, start: number, end: number): string {
  chargeScan((end - start) >> NATIVE_SPEED);
  const text = decodeLoosely(bytes.subarray(start, end));
  return text.includes("\ufffd") ? decodeLosslessly(bytes, start, end) : text;
}

function decodeLosslessly(bytes: Uint8Array, start: number, end: number): string {
  chargeScan(end - start);
  let text = "";
  let units: number[] = [];
  for (let at = start; at < end; ) {
    const lead = bytes[at];
    const point = lead < 0x80 ? lead : readSequence(bytes, at, end);
    if (point < 0) units.push(ESCAPE_BASE + lead);
    else if (point < 0x10000) units.push(point);
    else units.push(0xd7c0 + (point >> 10), 0xdc00 + (point & 0x3ff));
    at += point < 0 ? 1 : encodedLength(point);
    if (units.length >= UNITS_PER_CHUNK) {
      text += fromCharCode.apply(null, units);
      units = [];
    }
  }
  return text + fromCharCode.apply(null, units);
}

/** The code point of the multi-byte sequence at `at`, or -1 if it is not valid UTF-8. */
function readSequence(bytes: Uint8Array, at: number, end: number): number {
  const lead = bytes[at];
  const length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  if (lead < 0xc2 || lead > 0xf4 || at + length > end) return -1;
  let point = lead & (0x7f >> length);
  for (let index = 1; index < length; index++) {
    const byte = bytes[at + index];
    if ((byte & 0xc0) !== 0x80) return -1;
    point = (point << 6) | (byte & 0x3f);
  }
  return encodedLength(point) !== length || point > 0x10ffff || isSurrogate(point) ? -1 : point;
}

function encodedLength(point: number): number {
  return point < 0x80 ? 1 : point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;
}

export function isSurrogate(point: number): boolean {
  return point >= 0xd800 && point <= 0xdfff;
}

function isEscapedByte(point: number): boolean {
  return point >= ESCAPE_BASE + 0x80 && point <= ESCAPE_BASE + 0xff;
}

/** Whether the text has an astral character or an invalid byte. If not, each UTF-16 unit is one character. */
export function hasSurrogates(text: string): boolean {
  return SURROGATE.test(text);
}

export function isAscii(text: string): boolean {
  return !NON_ASCII.test(text);
}

export function utf8Length(text: string): number {
  const length = text.length;
  if (length > SHORT_TEXT) {
    chargeScan(length >> NATIVE_SPEED);
    return isAscii(text) ? length : measureFrom(text, 0);
  }
  for (let index = 0; index < length; index++) {
    if (text.charCodeAt(index) >= 0x80) return index + measureFrom(text, index);
  }
  return length;
}

function measureFrom(text: string, start: number): number {
  chargeScan(text.length - start);
  let length = 0;
  for (let index = start; index < text.length; index++) {
    const point = text.codePointAt(index) as number;
    length += isEscapedByte(point) ? 1 : encodedLength(point);
    if (point > 0xffff) index++;
  }
  return length;
}

/** Writes `utf8Length(text)` bytes, for which there must be room, and returns the offset after them. */
export function writeUtf8(text: string, target: Uint8Array, offset: number): number {
  const length = text.length;
  if (length > SHORT_TEXT) return writeLong(text, target, offset);
  for (let index = 0; index < length; index++) {
    const unit = text.charCodeAt(index);
    if (unit >= 0x80) return writeFrom(text, index, target, offset + index);
    target[offset + index] = unit;
  }
  return offset + length;
}

function writeLong(text: string, target: Uint8Array, offset: number): number {
  if (hasSurrogates(text)) return writeFrom(text, 0, target, offset);
  return offset + encoder.encodeInto(text, target.subarray(offset)).written;
}

function writeFrom(text: string, start: number, target: Uint8Array, offset: number): number {
  let at = offset;
  for (let index = start; index < text.length; index++) {
    const point = text.codePointAt(index) as number;
    if (isEscapedByte(point)) target[at++] = point - ESCAPE_BASE;
    else at = writeCodePoint(isSurrogate(point) ? REPLACEMENT_CHARACTER : point, target, at);
    if (point > 0xffff) index++;
  }
  return at;
}

/** Encodes any value below 2^21, even a surrogate, and returns the offset after it. */
export function writeCodePoint(point: number, target: Uint8Array, offset: number): number {
  const length = encodedLength(point);
  let shift = 6 * (length - 1);
  target[offset] = length === 1 ? point : (0xff00 >> length) | (point >> shift);
  for (let index = 1; index < length; index++) {
    shift -= 6;
    target[offset + index] = 0x80 | ((point >> shift) & 0x3f);
  }
  return offset + length;
}

export function encodeUtf8(text: string): Uint8Array {
  const bytes = new Uint8Array(utf8Length(text));
  writeUtf8(text, bytes, 0);
  return bytes;
}

/** The text as any UTF-8 decoder reads its bytes: one U+FFFD stands for a whole sequence that is cut short. */
export function withReplacements(text: string): string {
  return decodeLoosely(encodeUtf8(text));
}

/** The one form of a text that was joined from pieces, where invalid bytes may have met and become valid. */
export function normalizeText(text: string): string {
  if (text.isWellFormed()) return text;
  const bytes = encodeUtf8(text);
  return decodeUtf8(bytes, 0, bytes.length);
}

function decodeLoosely(bytes: Uint8Array): string {
  decoder ??= new TextDecoder("utf-8", { ignoreBOM: true });
  return decoder.decode(bytes);
}
