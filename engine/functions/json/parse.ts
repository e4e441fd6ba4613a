import { copyBytes } from "../../bytes/copy-bytes.ts";
import { chargeElements } from "../../meter.ts";
import { isDigit, isHexDigit, isLetter } from "../../values/ascii.ts";
import { utf8Length, writeUtf8 } from "../../values/utf8.ts";
import {
  APOSTROPHE,
  areHexDigits,
  BACKSLASH,
  CASE_BIT,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COLON,
  COMMA,
  DOLLAR,
  DOT,
  isJsonSpace,
  isLetterOrDigit,
  LOWER_E,
  LOWER_U,
  LOWER_V,
  LOWER_X,
  MINUS,
  needsNoEscape,
  OPEN_BRACE,
  OPEN_BRACKET,
  PLUS,
  QUOTE,
  SLASH,
  SPACE,
  UNDERSCORE,
  ZERO,
} from "./ascii.ts";
import { allocate, ByteBuffer } from "./byte-buffer.ts";
import { isShortEscape, lineBreakSize } from "./escapes.ts";
import { skipJson5Space } from "./json5-space.ts";
import {
  ARRAY,
  appendHeader,
  FALSE,
  FLOAT,
  FLOAT5,
  INT,
  INT5,
  isTextType,
  MAX_DEPTH,
  MAX_HEADER_SIZE,
  malformed,
  NULL,
  OBJECT,
  payloadStart,
  setPayloadSize,
  TEXT,
  TEXT5,
  TEXTJ,
  TooDeepJson,
  TRUE,
  typeAt,
  writeSmallestHeader,
} from "./jsonb.ts";

/** The step failed, and `faultAt` says where. */
const FAILED = -1;
/** No value starts here: there is a comma, a colon, a closing bracket or the end. */
const NO_VALUE = -2;

/** How SQLite writes infinity in JSON. */
export const INFINITY_TEXT = "9e999";

interface Word {
  readonly word: string;
  readonly type: number;
}

const CONSTANTS: readonly Word[] = [
  { word: "true", type: TRUE },
  { word: "false", type: FALSE },
  { word: "null", type: NULL },
];

/** Words that SQLite accepts in any case. Every NaN is null. */
const NON_FINITE: readonly Word[] = [
  { word: "inf", type: FLOAT },
  { word: "infinity", type: FLOAT },
  { word: "nan", type: NULL },
  { word: "qnan", type: NULL },
  { word: "snan", type: NULL },
];

export function textToJsonb(text: string): Uint8Array {
  const parser = new JsonParser(text);
  if (!parser.parse()) throw parser.depth > MAX_DEPTH ? new TooDeepJson() : malformed();
  return parser.out.view();
}

/** Turns JSON or JSON5 into JSONB. Each step takes an offset in the UTF-8 text and returns the one after its part. */
export class JsonParser {
  readonly out: ByteBuffer;
  /** Whether the text has anything that RFC 8259 does not allow. */
  usedJson5: boolean = false;
  /** Ends with a zero byte, so that no step needs to check the length. */
  private readonly text: Uint8Array;
  /** As in SQLite, it follows the closing marks, and text after a whole value does not move it. */
  private faultAt: number = 0;
  depth: number = 0;

  constructor(text: string) {
    this.text = allocate(utf8Length(text) + 1);
    writeUtf8(text, this.text, 0);
    this.out = new ByteBuffer(this.text.length + 2 * MAX_HEADER_SIZE, Number.POSITIVE_INFINITY);
  }

  parse(): boolean {
    const end = this.value(0);
    return end >= 0 && this.text[this.skipSpace(end)] === 0;
  }

  /** After a failed parse: the character at fault, counted from 1. */
  faultPosition(): number {
    let position = 1;
    for (let at = 0; at < this.faultAt; at++) if ((this.text[at] & 0xc0) !== 0x80) position++;
    return position;
  }

  private fail(at: number): number {
    this.faultAt = at;
    return FAILED;
  }

  private skipPlainSpace(start: number): number {
    let at = start;
    while (isJsonSpace(this.text[at])) at++;
    return at;
  }

  private skipSpace(start: number): number {
    const at = this.skipPlainSpace(start);
    const code = this.text[at];
    if (code > SPACE && code < 0x80 && code !== SLASH) return at;
    const end = skipJson5Space(this.text, at);
    if (end > at) this.usedJson5 = true;
    return end;
  }

  private emit(type: number, start: number, end: number): void {
    const out = this.out;
    const size = end - start;
    out.reserve(size + MAX_HEADER_SIZE);
    const payload = writeSmallestHeader(out.bytes, out.length, type, size);
    copyBytes(this.text, start, end, out.bytes, payload);
    out.length = payload + size;
  }

  private value(start: number): number {
    const at = this.skipSpace(start);
    const code = this.text[at];
    if (code === QUOTE || code === APOSTROPHE) return this.string(at);
    if (isDigit(code) || code === MINUS || code === PLUS || code === DOT) return this.number(at);
    if (code === OPEN_BRACE) return this.container(at, OBJECT, CLOSE_BRACE);
    if (code === OPEN_BRACKET) return this.container(at, ARRAY, CLOSE_BRACKET);
    if (code === 0) return NO_VALUE;
    if (code !== CLOSE_BRACE && code !== CLOSE_BRACKET && code !== COMMA && code !== COLON) return this.word(at);
    this.faultAt = at;
    return NO_VALUE;
  }

  private requiredValue(at: number): number {
    const end = this.value(at);
    return end === NO_VALUE ? this.fail(at) : end;
  }

  private container(open: number, type: number, close: number): number {
    if (++this.depth > MAX_DEPTH) return this.fail(open);
    const { out, text } = this;
    const header = out.length;
    // The rest of the text is a guess at the size. It often needs the same header, and then nothing has to move.
    appendHeader(out, type, text.length - open);
    let at = open + 1;
    let count = 0;
    for (; ; count++) {
      const next = this.skipSpace(at);
      if (text[next] === close) {
        if (at > open + 1) this.usedJson5 = true;
        this.faultAt = next;
        at = next;
        break;
      }
      at = type === OBJECT ? this.member(at) : this.requiredValue(at);
      if (at >= 0) at = this.findMark(at, COMMA, close);
      if (at < 0) return FAILED;
      if (text[at] === close) break;
      at++;
    }
    chargeElements(count);
    setPayloadSize(out, header, out.length - payloadStart(out.bytes, header));
    this.depth--;
    return at + 1;
  }

  /** Finds either of two marks, with nothing but space before it. */
  private findMark(start: number, mark: number, otherMark: number): number {
    const plain = this.skipPlainSpace(start);
    if (this.text[plain] === mark || this.text[plain] === otherMark) return plain;
    const at = this.skipSpace(plain);
    if (this.text[at] !== mark && this.text[at] !== otherMark) {
      return mark === COLON && this.value(at) === FAILED ? FAILED : this.fail(plain);
    }
    this.faultAt = at;
    return at;
  }

  private member(start: number): number {
    const label = this.out.length;
    let at = this.value(start);
    if (at < 0) at = this.bareLabel(skipJson5Space(this.text, start), at);
    else if (!isTextType(typeAt(this.out.bytes, label))) return this.fail(start);
    if (at >= 0) at = this.findMark(at, COLON, COLON);
    return at < 0 ? FAILED : this.requiredValue(at + 1);
  }

  /** A label without quotes. `outcome` is what came of reading it as a value. */
  private bareLabel(start: number, outcome: number): number {
    const text = this.text;
    let type = TEXT;
    let at = start;
    for (; ; at++) {
      const code = text[at];
      if (code === BACKSLASH && text[at + 1] === LOWER_U && areHexDigits(text, at + 2, 4)) type = TEXTJ;
      else if (code >= 0x80 ? skipJson5Space(text, at) > at : !isLabelCharacter(code, at === start)) break;
    }
    if (at === start) return outcome === FAILED ? FAILED : this.fail(start);
    this.usedJson5 = true;
    this.emit(type, start, at);
    return at;
  }

  private string(open: number): number {
    const text = this.text;
    const quote = text[open];
    let type = TEXT;
    let at = open + 1;
    for (let code = text[at]; code !== quote; code = text[++at]) {
      if (needsNoEscape(code)) continue;
      if (code === 0) return this.fail(at);
      const needed = code === BACKSLASH ? escapeType(text, ++at) : TEXT5;
      if (needed === FAILED) return this.fail(at);
      if (needed > type) type = needed;
    }
    if (type === TEXT5 || quote === APOSTROPHE) this.usedJson5 = true;
    this.emit(type, open + 1, at);
    return at + 1;
  }

  private number(start: number): number {
    const text = this.text;
    const sign = text[start];
    const first = sign === MINUS || sign === PLUS ? start + 1 : start;
    // JSONB has no place for a plus sign.
    const kept = sign === PLUS ? first : start;
    if (sign === PLUS) this.usedJson5 = true;
    if (text[first] === ZERO && isDigit(text[first + 1])) return this.fail(start + 1);
    if (text[first] === ZERO && (text[first + 1] | CASE_BIT) === LOWER_X && isHexDigit(text[first + 2])) {
      let end = first + 3;
      while (isHexDigit(text[end])) end++;
      this.usedJson5 = true;
      this.emit(INT5, kept, end);
      return end;
    }
    if (first > start && this.spells(first, "inf", CASE_BIT)) {
      this.emitInfinity(sign === MINUS);
      return first + (this.spells(first, "infinity", CASE_BIT) ? "infinity" : "inf").length;
    }
    const startsWell = isDigit(text[first]) || (text[first] === DOT && (first > start || isDigit(text[first + 1])));
    return startsWell ? this.decimal(kept, first) : this.fail(start);
  }

  private decimal(start: number, first: number): number {
    const text = this.text;
    let type = INT;
    let at = this.skipDigits(first);
    if (text[at] === DOT) {
      const point = at;
      at = this.skipDigits(point + 1);
      if (at === first + 1) return this.fail(at);
      type = point === first || at === point + 1 ? FLOAT5 : FLOAT;
    }
    if ((text[at] | CASE_BIT) === LOWER_E) {
      if (text[at + 1] === PLUS || text[at + 1] === MINUS) at++;
      if (!isDigit(text[at + 1])) return this.fail(at);
      at = this.skipDigits(at + 1);
      if (type === INT) type = FLOAT;
    }
    if (text[at] === DOT || (text[at] | CASE_BIT) === LOWER_E) return this.fail(at);
    if (type === FLOAT5) this.usedJson5 = true;
    this.emit(type, start, at);
    return at;
  }

  private skipDigits(start: number): number {
    let at = start;
    while (isDigit(this.text[at])) at++;
    return at;
  }

  private word(at: number): number {
    for (const { word, type } of CONSTANTS) {
      if (!this.spells(at, word, 0) || isLetterOrDigit(this.text[at + word.length])) continue;
      this.out.push(type);
      return at + word.length;
    }
    for (const { word, type } of NON_FINITE) {
      if (!this.spells(at, word, CASE_BIT) || isLetterOrDigit(this.text[at + word.length])) continue;
      if (type === FLOAT) this.emitInfinity(false);
      else this.out.push(type);
      this.usedJson5 = true;
      return at + word.length;
    }
    return this.fail(at);
  }

  private spells(at: number, word: string, ignoredBit: number): boolean {
    for (let index = 0; index < word.length; index++) {
      if ((this.text[at + index] | ignoredBit) !== word.charCodeAt(index)) return false;
    }
    return true;
  }

  private emitInfinity(negative: boolean): void {
    const text = negative ? `-${INFINITY_TEXT}` : INFINITY_TEXT;
    appendHeader(this.out, FLOAT, text.length);
    this.out.appendText(text);
    this.usedJson5 = true;
  }
}

function isLabelCharacter(code: number, isFirst: boolean): boolean {
  return isLetter(code) || code === UNDERSCORE || code === DOLLAR || (!isFirst && isDigit(code));
}

/** The type of string that can hold the escape whose letter is at an offset, or FAILED. */
function escapeType(text: Uint8Array, at: number): number {
  const letter = text[at];
  if (isShortEscape(letter) || (letter === LOWER_U && areHexDigits(text, at + 1, 4))) return TEXTJ;
  const isJson5 =
    letter === APOSTROPHE ||
    letter === LOWER_V ||
    (letter === ZERO && !isDigit(text[at + 1])) ||
    (letter === LOWER_X && areHexDigits(text, at + 1, 2)) ||
    lineBreakSize(text, at, text.length) > 0;
  return isJson5 ? TEXT5 : FAILED;
}
