// Literals that every SQLite since 3.40 reads back to the very same value.

import { encodeUtf8 } from "../../engine/bytes.ts";
import { decimalText, doubleQuotes, realToText, toHex, type Value, WholeReal } from "../../engine/values.ts";
import { PIECE_LENGTH, slicesOf } from "./row-texts.ts";

/** Below this, SQLite 3.40 scales a literal by an inexact power of ten. */
const SMALLEST_PLAIN_REAL = 1e-288;
const SCALE = 2 ** 62;
const INTEGER_RANGE = 2 ** 63;
/** No such number lies near enough to the middle between two doubles for a second rounding to matter. */
const FEW_DECIMALS = /^\d{1,11}\.\d{1,4}$/;
/** SQLite 3.40 rounds twice, so its digits must stay this share of a gap from their double, short of the half. */
const SAFE_SHARE_OF_GAP = 0.45;
const COMPARED_DIGITS = 21;
const AMPLE_DIGITS = 18;
const NEEDS_CARE = /[\0\r\n\p{Surrogate}]/u;
const LINE_ENDS = [
  ["\r", "\\r", "\\015"],
  ["\n", "\\n", "\\012"],
] as const;
const bits = new DataView(new ArrayBuffer(8));

export function sqlLiteral(value: Value): string {
  if (typeof value === "string") {
    return NEEDS_CARE.test(value) ? [...literalPieces(value)].join("") : `'${doubleQuotes(value, "'")}'`;
  }
  if (value === null) return "NULL";
  if (typeof value === "bigint") return `${value}`;
  if (typeof value === "number" && Number.isInteger(value)) return decimalText(value);
  if (value instanceof Uint8Array) return `X'${hex(value)}'`;
  return realLiteral(value instanceof WholeReal ? value.value : value);
}

/** Whether a literal is better taken from `literalPieces`, since each copy of it whole would cost much memory. */
export function isLong(value: Value): value is string | Uint8Array {
  return (typeof value === "string" || value instanceof Uint8Array) && value.length > PIECE_LENGTH;
}

export function* literalPieces(value: string | Uint8Array): Generator<string, void> {
  if (typeof value !== "string") {
    yield "X'";
    for (let at = 0; at < value.length; at += PIECE_LENGTH) yield hex(value.subarray(at, at + PIECE_LENGTH));
    yield "'";
  } else if (value.includes("\0") || !value.isWellFormed()) {
    yield "CAST(";
    yield* literalPieces(encodeUtf8(value));
    yield " AS TEXT)";
  } else {
    yield* textPieces(value);
  }
}

function hex(bytes: Uint8Array): string {
  return toHex(bytes).toLowerCase();
}

/** The shell drops a CR before an LF, so line ends travel as marks that the text does not hold. */
function* textPieces(text: string): Generator<string, void> {
  const marks = LINE_ENDS.filter(([end]) => text.includes(end)).map(([end, first, second]) => [
    end,
    unusedMark(text, first, second),
  ]);
  yield `${"replace(".repeat(marks.length)}'`;
  for (const piece of slicesOf(text)) {
    yield marks.reduce((marked, [end, mark]) => marked.replaceAll(end, mark), doubleQuotes(piece, "'"));
  }
  yield `'${marks.map(([end, mark]) => `,'${mark}',char(${end.charCodeAt(0)}))`).join("")}`;
}

function unusedMark(text: string, first: string, second: string): string {
  if (!text.includes(first)) return first;
  if (!text.includes(second)) return second;
  const used = new Set(text.match(/\(\\[nr]\d+\)/g));
  let number = 0;
  while (used.has(`(${first}${number})`)) number++;
  return `(${first}${number})`;
}

function realLiteral(value: number): string {
  if (value < 0 || Object.is(value, -0)) return `-${realLiteral(-value)}`;
  if (value === Infinity) return "1e999";
  if (Number.isInteger(value) && value < INTEGER_RANGE) return `${BigInt(value)}.0`;
  // Dividing by a power of two is exact.
  if (value < SMALLEST_PLAIN_REAL) return `${realLiteral(value * SCALE * SCALE)}/${BigInt(SCALE)}/${BigInt(SCALE)}`;
  const usual = realToText(value);
  return FEW_DECIMALS.test(usual) || liesClose(usual, value) ? usual : value.toExponential(AMPLE_DIGITS - 1);
}

function liesClose(text: string, value: number): boolean {
  const exact = leadingDigits(value.toExponential(COMPARED_DIGITS - 1));
  const distance = Math.abs(Number(leadingDigits(text) - exact)) / Number(exact);
  bits.setFloat64(0, value);
  bits.setBigUint64(0, bits.getBigUint64(0) - 1n);
  return distance < (SAFE_SHARE_OF_GAP * (value - bits.getFloat64(0))) / value;
}

function leadingDigits(text: string): bigint {
  const digits = text.replace(/e.*|\./g, "").replace(/^0+/, "");
  return BigInt(digits.padEnd(COMPARED_DIGITS, "0"));
}
