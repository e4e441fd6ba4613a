import { charge } from "../meter.ts";
import { lowerAscii, upperAscii } from "../values/ascii-case.ts";
import { toText } from "../values/convert.ts";
import { checkLength, checkText } from "../values/length-limit.ts";
import { beforeNul } from "../values/literal.ts";
import { TextBuilder } from "../values/text-builder.ts";
import { TextView } from "../values/text-view.ts";
import { hasSurrogates, normalizeText, utf8Length } from "../values/utf8.ts";
import type { Evaluator, Value } from "../values/value.ts";
import { byteStringToText, characterCount, characterEnd, textToByteString, toByteString } from "./characters.ts";
import { scalar, spendOnBytes, unary, variadic } from "./define.ts";
import type { Call, FunctionHost, ScalarFunction } from "./definition.ts";

type Ends = "left" | "right" | "both";

const SPACE = 0x20;
const SHORT_NEEDLE = 64;

export const TEXT_FUNCTIONS: readonly ScalarFunction[] = [
  scalar("length", 1, bindLength),
  unary("octet_length", (value) => (value instanceof Uint8Array ? value.length : utf8Length(toText(value)))),
  unary("lower", (value) => lowerAscii(toText(value))),
  unary("upper", (value) => upperAscii(toText(value))),
  variadic("instr", 2, (values, host) => findPosition(values[0], values[1], host)),
  variadic("replace", 3, (values, host) => replace(values[0], values[1], values[2], host)),
  variadic("concat", [1, Infinity], (values, host) => join(values, 0, "", host)),
  variadic("concat_ws", [2, Infinity], (values, host) =>
    values[0] === null ? null : join(values, 1, toText(values[0]), host),
  ),
  ...trimFunctions("trim", "both"),
  ...trimFunctions("ltrim", "left"),
  ...trimFunctions("rtrim", "right"),
];

function bindLength(call: Call): Evaluator {
  const argument = call.argument(0);
  const host = call.host;
  const locate = call.storedText?.(0);
  const view = new TextView();
  return () => {
    if (locate?.(view) && view.isPlainUpTo(view.end)) return view.end - view.start;
    const value = argument();
    if (typeof value === "string") {
      spendOnBytes(host, value.length);
      return characterCount(value);
    }
    if (value === null) return null;
    return value instanceof Uint8Array ? value.length : toText(value).length;
  };
}

/** `indexOf`, but a long needle is charged for at each near miss, since those can make a search quadratic. */
function search(text: string, sought: string, start: number, host: FunctionHost): number {
  if (sought.length <= SHORT_NEEDLE) return text.indexOf(sought, start);
  const head = sought.slice(0, SHORT_NEEDLE);
  let at = text.indexOf(head, start);
  for (; at >= 0 && !text.startsWith(sought, at); at = text.indexOf(head, at + 1)) {
    host.spend(Math.ceil(sought.length / SHORT_NEEDLE));
  }
  return at;
}

function findPosition(haystack: Value, needle: Value, host: FunctionHost): Value {
  if (haystack === null || needle === null) return null;
  if (haystack instanceof Uint8Array && needle instanceof Uint8Array) {
    return search(toByteString(haystack), toByteString(needle), 0, host) + 1;
  }
  const text = toText(haystack);
  const sought = toText(needle);
  if (!hasSurrogates(text) && sought.isWellFormed()) return search(text, sought, 0, host) + 1;
  return findInBytes(textToByteString(text), textToByteString(sought), host);
}

/** The position in characters of the first match that does not start on a continuation byte. */
function findInBytes(bytes: string, sought: string, host: FunctionHost): number {
  const isContinuation = (at: number): boolean => (bytes.charCodeAt(at) & 0xc0) === 0x80;
  const found = search(bytes, sought, 0, host);
  if (found < 0 || (found > 0 && isContinuation(found))) return 0;
  let position = 1;
  for (let at = 1; at <= found; at++) if (!isContinuation(at)) position++;
  return position;
}

function replace(subject: Value, pattern: Value, replacement: Value, host: FunctionHost): Value {
  if (subject === null || pattern === null) return null;
  const text = toText(subject);
  const sought = toText(pattern);
  if (sought === "" || sought[0] === "\0") return text;
  if (replacement === null) return null;
  const substitute = toText(replacement);
  if (text.isWellFormed() && sought.isWellFormed() && substitute.isWellFormed()) {
    return checkText(replaceAll(text, sought, substitute, host), host.maxLength());
  }
  const bytes = replaceAll(textToByteString(text), textToByteString(sought), textToByteString(substitute), host);
  return byteStringToText(bytes);
}

function replaceAll(text: string, sought: string, substitute: string, host: FunctionHost): string {
  const maxLength = host.maxLength();
  const result = new TextBuilder();
  let start = 0;
  for (let at = search(text, sought, 0, host); at >= 0; at = search(text, sought, start, host)) {
    checkLength(result.length + substitute.length + text.length - start - sought.length, maxLength);
    result.append(text.slice(start, at) + substitute);
    start = at + sought.length;
    charge(1);
  }
  spendOnBytes(host, result.length);
  return result.toString() + text.slice(start);
}

/** Joins the values from `start` on, leaving out NULLs. */
function join(values: readonly Value[], start: number, separator: string, host: FunctionHost): string {
  const maxLength = host.maxLength();
  let text: string | undefined;
  for (let index = start; index < values.length; index++) {
    const value = values[index];
    if (value === null) continue;
    const part = toText(value);
    if (text !== undefined) checkLength(text.length + separator.length + part.length, maxLength);
    text = text === undefined ? part : text + separator + part;
  }
  return checkText(normalizeText(text ?? ""), maxLength);
}

function trimFunctions(name: string, ends: Ends): ScalarFunction[] {
  return [
    unary(name, (value) => trimSpaces(toText(value), ends)),
    variadic(name, 2, ([value, unwanted], host) =>
      value === null || unwanted === null ? null : trimAny(toText(value), beforeNul(toText(unwanted)), ends, host),
    ),
  ];
}

function trimSpaces(text: string, ends: Ends): string {
  let start = 0;
  let end = text.length;
  if (ends !== "right") while (start < end && text.charCodeAt(start) === SPACE) start++;
  if (ends !== "left") while (end > start && text.charCodeAt(end - 1) === SPACE) end--;
  return text.slice(start, end);
}

function trimAny(text: string, unwanted: string, ends: Ends, host: FunctionHost): string {
  const distinct = new Set<string>();
  for (let at = 0; at < unwanted.length; ) {
    const end = characterEnd(unwanted, at);
    distinct.add(unwanted.slice(at, end));
    at = end;
  }
  const characters = [...distinct];
  if (unwanted.isWellFormed()) return trimCharacters(text, characters, ends, host);
  return byteStringToText(trimCharacters(textToByteString(text), characters.map(textToByteString), ends, host));
}

function trimCharacters(text: string, characters: readonly string[], ends: Ends, host: FunctionHost): string {
  let rest = text;
  while (ends !== "right") {
    const found = characters.find((character) => rest.startsWith(character));
    if (found === undefined) break;
    host.spend(characters.length);
    rest = rest.slice(found.length);
  }
  while (ends !== "left") {
    const found = characters.find((character) => rest.endsWith(character));
    if (found === undefined) break;
    host.spend(characters.length);
    rest = rest.slice(0, -found.length);
  }
  return rest;
}
