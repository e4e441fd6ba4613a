import { chargeScan } from "../meter.ts";
import { codeAt, isDigit, isSpace } from "./ascii.ts";
import { type Integer, integer, MAX_INTEGER, MIN_INTEGER, type Numeric, real, WholeReal } from "./value.ts";

const PLUS = 0x2b;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const LOWER_E = 0x65;
const LOWER_CASE_BIT = 0x20;

/** Any run of this many digits is a safe integer. */
const SAFE_DIGITS = 15;
const MAX_INTEGER_DIGITS = 19;
/** SQLite gathers digits in 64 unsigned bits, and ignores those that follow once it has reached this. */
const MANTISSA_LIMIT = "1844674407370955160";
const MAX_EXPONENT = 99_999;
const TRUSTED_BOUND = 2 ** 51;

export function skipSpaces(text: string, start: number): number {
  let at = start;
  while (isSpace(codeAt(text, at))) at++;
  chargeScan(at - start);
  return at;
}

export function skipDigits(text: string, start: number): number {
  let at = start;
  while (isDigit(codeAt(text, at))) at++;
  chargeScan(at - start);
  return at;
}

function skipSign(text: string, at: number): number {
  const code = codeAt(text, at);
  return code === PLUS || code === MINUS ? at + 1 : at;
}

/** The end of the longest number at `start`, or `start` if there is none. */
function skipNumber(text: string, start: number): number {
  const first = skipSign(text, start);
  let end = skipDigits(text, first);
  if (codeAt(text, end) === POINT && (end > first || isDigit(codeAt(text, end + 1)))) end = skipDigits(text, end + 1);
  if (end === first) return start;
  if ((codeAt(text, end) | LOWER_CASE_BIT) !== LOWER_E) return end;
  const exponent = skipSign(text, end + 1);
  return isDigit(codeAt(text, exponent)) ? skipDigits(text, exponent) : end;
}

/** The number that a text starts with, or 0: an INTEGER if it is written as one and fits, else a REAL. */
export function parseNumericPrefix(text: string): Numeric {
  const start = skipSpaces(text, 0);
  const end = skipNumber(text, start);
  return end === start ? 0 : readNumeric(text, start, end);
}

/** The number that a text holds with nothing but spaces round it. A NUL ends the text. */
export function parseNumeric(text: string): Numeric | undefined {
  const start = skipSpaces(text, 0);
  const end = skipNumber(text, start);
  const rest = skipSpaces(text, end);
  if (end === start || codeAt(text, rest) !== 0) return undefined;
  const number = readNumeric(text, start, end);
  return rest < text.length && !isSmall(toPlain(number)) ? asReal(number) : number;
}

/** As `parseNumericPrefix`, except that SQLite's arithmetic reads an integer followed by a NUL as a REAL. */
export function parseOperand(text: string): Numeric {
  const start = skipSpaces(text, 0);
  const end = skipNumber(text, start);
  if (end === start) return 0;
  const number = readNumeric(text, start, end);
  return end < text.length && text[skipSpaces(text, end)] === "\0" ? asReal(number) : number;
}

/** Whether a whole double is small enough for SQLite to trust that the text it came from held that very integer. */
export function isSmall(whole: number): boolean {
  return whole >= -TRUSTED_BOUND && whole < TRUSTED_BOUND;
}

function toPlain(number: Numeric): number {
  return number instanceof WholeReal ? number.value : Number(number);
}

function asReal(number: Numeric): Numeric {
  return real(toPlain(number)) ?? 0;
}

/** The number that a text starts with, or 0, rounded as SQLite rounds it. Also right for a literal in SQL. */
export function parseDouble(text: string): number {
  const start = skipSpaces(text, 0);
  const end = skipNumber(text, start);
  return end === start ? 0 : readDouble(text.slice(start, end));
}

/** The integer that a text starts with, or 0, held within 64 bits. */
export function parseIntegerPrefix(text: string): Integer {
  const start = skipSpaces(text, 0);
  const first = skipSign(text, start);
  const negative = codeAt(text, start) === MINUS;
  return readInteger(text, first, skipDigits(text, first), negative) ?? (negative ? MIN_INTEGER : MAX_INTEGER);
}

function readNumeric(text: string, start: number, end: number): Numeric {
  const first = skipSign(text, start);
  const whole =
    skipDigits(text, first) === end ? readInteger(text, first, end, codeAt(text, start) === MINUS) : undefined;
  return whole ?? real(readDouble(text.slice(start, end))) ?? 0;
}

function readInteger(text: string, start: number, end: number, negative: boolean): Integer | undefined {
  let at = start;
  while (at < end && text.charCodeAt(at) === ZERO) at++;
  if (end - at <= SAFE_DIGITS) {
    let value = 0;
    for (; at < end; at++) value = value * 10 + (text.charCodeAt(at) - ZERO);
    return negative ? 0 - value : value;
  }
  if (end - at > MAX_INTEGER_DIGITS) return undefined;
  const magnitude = BigInt(text.slice(at, end));
  const value = negative ? -magnitude : magnitude;
  return value < MIN_INTEGER || value > MAX_INTEGER ? undefined : integer(value);
}

function readDouble(number: string): number {
  if (number.length <= MAX_INTEGER_DIGITS) return Number(number);
  const [mantissa, exponentText = "0"] = number.slice(skipSign(number, 0)).split(/e/i);
  const [whole, fraction = ""] = mantissa.split(".");
  const digits = (whole + fraction).replace(/^0+/, "");
  const head = digits.slice(0, MANTISSA_LIMIT.length);
  const kept = head < MANTISSA_LIMIT ? digits.slice(0, MANTISSA_LIMIT.length + 1) : head;
  const exponent = Math.max(-MAX_EXPONENT, Math.min(Number(exponentText), MAX_EXPONENT));
  const magnitude = Number(`0${kept}e${exponent - fraction.length + digits.length - kept.length}`);
  return number.charCodeAt(0) === MINUS ? -magnitude : magnitude;
}
