import { toInteger, toText } from "../values/convert.ts";
import { beforeNul } from "../values/literal.ts";
import { TextView } from "../values/text-view.ts";
import { decodeUtf8 } from "../values/utf8.ts";
import type { Evaluator, Integer, Value } from "../values/value.ts";
import { characterCount, isPlain, skipCharacters } from "./characters.ts";
import { scalar, spendOnBytes, spendOnValue } from "./define.ts";
import type { Call, ScalarFunction } from "./definition.ts";

/** The count when none is given: SQLite uses its default length limit. */
const WHOLE_LENGTH = 1_000_000_000;
/** Longer than any value, and short enough for exact sums in a double. */
const FAR = 2n ** 40n;

export const SUBSTRING_FUNCTIONS: readonly ScalarFunction[] = [
  scalar("substr", [2, 3], bindSubstring),
  scalar("substring", [2, 3], bindSubstring),
];

function bindSubstring(call: Call): Evaluator {
  const subject = call.argument(0);
  const position = call.argument(1);
  const size = call.count === 3 ? call.argument(2) : undefined;
  const host = call.host;
  const locate = call.storedText?.(0);
  const view = new TextView();
  return () => {
    const start = position();
    const count = size === undefined ? WHOLE_LENGTH : size();
    if (locate !== undefined && isPositiveInteger(start) && isPositiveInteger(count) && locate(view)) {
      const end = Math.min(view.start + start - 1 + count, view.end);
      if (view.isPlainUpTo(end)) return decodeUtf8(view.bytes, Math.min(view.start + start - 1, end), end);
    }
    const value = subject();
    if (typeof value === "string" && isPositiveInteger(start) && isPositiveInteger(count)) {
      const end = Math.min(start - 1 + count, value.length);
      spendOnBytes(host, end);
      // The unit after the end is checked too, as it may belong to the last character.
      if (isPlain(value, end + 1)) return value.slice(start - 1, end);
    }
    if (value === null || start === null || count === null) return null;
    return substring(value instanceof Uint8Array ? value : spendOnValue(host, toText(value)), start, count);
  };
}

function isPositiveInteger(value: Value): value is number {
  return Number.isInteger(value) && (value as number) > 0;
}

function substring(value: string | Uint8Array, position: Value, size: Value): Value {
  const [start, count] = toSmallRange(toInteger(position), toInteger(size));
  const length = typeof value === "string" ? characterCount(value) : value.length;
  const anchor = start < 0 ? length + start : start - 1;
  const from = Math.max(count < 0 ? anchor + count : anchor, 0);
  const to = Math.max(count < 0 ? anchor : anchor + count, 0);
  if (typeof value !== "string") return length === 0 ? null : value.subarray(from, to);
  if (length === value.length) return value.slice(from, to);
  const text = beforeNul(value);
  const first = skipCharacters(text, 0, from);
  return text.slice(first, skipCharacters(text, first, to - from));
}

/** Moves a huge start and a huge count toward zero together, which keeps the part of the value that they cover. */
function toSmallRange(start: Integer, count: Integer): [number, number] {
  if (start > FAR && count < -FAR) return [Number(FAR), Number(BigInt(count) + BigInt(start) - FAR)];
  if (start < -FAR && count > FAR) return [-Number(FAR), Number(BigInt(count) + BigInt(start) + FAR)];
  return [Number(start), Number(count)];
}
