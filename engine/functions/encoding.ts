import { SqlError } from "../errors.ts";
import { codeAt, hexDigitValue, isHexDigit } from "../values/ascii.ts";
import { toBytes, toInteger, toText } from "../values/convert.ts";
import { checkLength, checkText } from "../values/length-limit.ts";
import { beforeNul, quoteValue, toHex } from "../values/literal.ts";
import { replaceInBatches } from "../values/text-builder.ts";
import type { Value } from "../values/value.ts";
import { characterEnd, characterFor, codePoints, REPLACEMENT_CHARACTER, readCharacter } from "./characters.ts";
import { made, scalar, spendOnBytes, unary, variadic } from "./define.ts";
import type { FunctionHost, ScalarFunction } from "./definition.ts";
import { fillRandomly } from "./entropy.ts";

const MAX_CODE_POINT = 0x10ffff;
/** The bits that four bytes of UTF-8 can hold. */
const ENCODABLE_BITS = 0x1fffff;

const UNICODE_ESCAPE = /\\(?:(\\)|u?([\da-fA-F]{4})|\+([\da-fA-F]{6})|U([\da-fA-F]{8}))?/g;
const CONTROL_CHARACTER = /[^ -\uffff]/;
const CONTROL_CHARACTER_OR_BACKSLASH = /[^ -\uffff]|\\/g;

/** The functions that move between bytes, code points, escapes and literals. */
export const ENCODING_FUNCTIONS: readonly ScalarFunction[] = [
  variadic("hex", 1, ([value], host) => hex(value, host)),
  variadic("unhex", [1, 2], ([digits, ignored = ""]) =>
    digits === null || ignored === null ? null : unhex(beforeNul(toText(digits)), toText(ignored)),
  ),
  variadic("char", [0, Infinity], (values) => values.map(toCharacter).join("")),
  unary("unicode", (value) => firstCodePoint(toText(value))),
  unary("unistr", (value) => expandEscapes(toText(value))),
  variadic("quote", 1, ([value], host) => quote(value, host)),
  variadic("unistr_quote", 1, ([value], host) =>
    typeof value === "string" ? checkText(quoteWithEscapes(beforeNul(value)), host.maxLength()) : quote(value, host),
  ),
  variadic("zeroblob", 1, ([size], host) => allocate(size, 0, host)),
  scalar(
    "randomblob",
    1,
    (call) => {
      const size = call.argument(0);
      return () => made(fillRandomly(allocate(size(), 1, call.host)));
    },
    "volatile",
  ),
];

function hex(value: Value, host: FunctionHost): string {
  if (value === null) return "";
  const bytes = toBytes(value);
  checkLength(bytes.length * 2, host.maxLength());
  return toHex(bytes);
}

/** Ignored characters may stand between pairs of digits, but not inside one. */
function unhex(digits: string, ignored: string): Uint8Array | null {
  const allowed = new Set(codePoints(ignored));
  const bytes = new Uint8Array(digits.length >> 1);
  let length = 0;
  for (let at = 0; at < digits.length; ) {
    const high = digits.charCodeAt(at);
    if (!isHexDigit(high)) {
      const end = characterEnd(digits, at);
      if (!allowed.has(readCharacter(digits, at, end))) return null;
      at = end;
    } else {
      const low = codeAt(digits, at + 1);
      if (!isHexDigit(low)) return null;
      bytes[length++] = (hexDigitValue(high) << 4) | hexDigitValue(low);
      at += 2;
    }
  }
  return bytes.subarray(0, length);
}

function toCharacter(value: Value): string {
  const point = toInteger(value);
  return characterFor(point < 0 || point > MAX_CODE_POINT ? REPLACEMENT_CHARACTER : Number(point));
}

function firstCodePoint(text: string): number | null {
  return text === "" || text[0] === "\0" ? null : readCharacter(text, 0, characterEnd(text, 0));
}

function expandEscapes(text: string): string {
  const visible = beforeNul(text);
  const expanded = visible.replace(
    UNICODE_ESCAPE,
    (_, backslash?: string, four?: string, six?: string, eight?: string) => {
      if (backslash !== undefined) return backslash;
      const digits = four ?? six ?? eight;
      if (digits === undefined) throw new SqlError("invalid Unicode escape");
      return characterFor(Number.parseInt(digits, 16) & ENCODABLE_BITS);
    },
  );
  return expanded + text.slice(visible.length);
}

function quote(value: Value, host: FunctionHost): string {
  if (value instanceof Uint8Array) checkLength(value.length * 2, host.maxLength());
  return checkText(quoteValue(value), host.maxLength());
}

/** Writes control characters and backslashes as `unistr()` reads them. */
export function escapeControls(text: string): string {
  return replaceInBatches(text, CONTROL_CHARACTER_OR_BACKSLASH, (character) =>
    character === "\\" ? "\\\\" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** A literal for the text, or a call of `unistr()` if it has a control character. */
export function quoteWithEscapes(text: string): string {
  return CONTROL_CHARACTER.test(text) ? `unistr(${quoteValue(escapeControls(text))})` : quoteValue(text);
}

function allocate(size: Value, least: number, host: FunctionHost): Uint8Array {
  const length = Math.max(Number(toInteger(size)), least);
  checkLength(length, host.maxLength());
  spendOnBytes(host, length);
  return new Uint8Array(length);
}
