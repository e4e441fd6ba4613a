import { SqlError } from "../errors.ts";
import { toText } from "../values/convert.ts";
import { TextView } from "../values/text-view.ts";
import { utf8Length } from "../values/utf8.ts";
import type { Evaluator, Value } from "../values/value.ts";
import { ByteMatcher, MAX_MATCHED_BYTES } from "./byte-matcher.ts";
import { characterCount, REPLACEMENT_CHARACTER } from "./characters.ts";
import { scalar, spendOnBytes } from "./define.ts";
import type { Call, FunctionHost, ScalarFunction } from "./definition.ts";
import { compileMatcher, type Matcher } from "./pattern-matcher.ts";
import { isLiteral, type PatternKind, parsePattern } from "./pattern-syntax.ts";

const MAX_PATTERN_BYTES = 50_000;

export const PATTERN_FUNCTIONS: readonly ScalarFunction[] = [
  scalar("like", [2, 3], (call) => bindPattern(call, "like", true)),
  scalar("glob", 2, (call) => bindPattern(call, "glob", false)),
];

/** Takes the place of `like` under `PRAGMA case_sensitive_like`. */
export const CASE_SENSITIVE_LIKE: ScalarFunction = scalar("like", [2, 3], (call) => bindPattern(call, "like", false));

/** The text with which every match of the pattern starts, apart from case in LIKE. It may be empty. */
export function literalPrefix(pattern: string, kind: PatternKind, escapeCharacter?: string): string {
  let prefix = "";
  for (const token of parsePattern(pattern, kind, escapeCharacter)) {
    // Invalid bytes read as U+FFFD, as a Latin-1 character or as no code point at all, and so have many spellings.
    if (!isLiteral(token) || token === REPLACEMENT_CHARACTER || (token >= 0x80 && !pattern.isWellFormed())) break;
    prefix += String.fromCodePoint(token);
  }
  return prefix;
}

/** Matches a plain pattern, with no escape, against stored texts of up to `MAX_MATCHED_BYTES`. */
export function byteMatcherOf(pattern: string, kind: PatternKind): ByteMatcher | undefined {
  return pattern.length > MAX_MATCHED_BYTES
    ? undefined
    : ByteMatcher.compile(parsePattern(pattern, kind), kind === "like");
}

/** The arguments are the pattern, the text and perhaps the escape character. */
function bindPattern(call: Call, kind: PatternKind, ignoresCase: boolean): Evaluator {
  const patternArgument = call.argument(0);
  const textArgument = call.argument(1);
  const escapeArgument = call.count === 3 ? call.argument(2) : undefined;
  const host = call.host;
  let compiledPattern: Value | undefined;
  let compiledEscape: Value | undefined;
  let matchers: Matchers | undefined;
  const locate = call.storedText?.(1);
  const view = new TextView();
  return () => {
    const pattern = patternArgument();
    const escapeValue = escapeArgument?.();
    if (pattern !== compiledPattern || escapeValue !== compiledEscape || typeof pattern === "object") {
      matchers = compile(pattern, escapeValue, kind, ignoresCase, host);
      compiledPattern = pattern;
      compiledEscape = escapeValue;
    }
    const onBytes = matchers?.onBytes;
    if (onBytes !== undefined && locate?.(view) && view.end - view.start <= MAX_MATCHED_BYTES) {
      return onBytes.matches(view.bytes, view.start, view.end) ? 1 : 0;
    }
    const value = textArgument();
    if (matchers === undefined || value === null) return null;
    const text = toText(value);
    spendOnBytes(host, text.length);
    return matchers.onText(text) ? 1 : 0;
  };
}

interface Matchers {
  readonly onText: Matcher;
  readonly onBytes: ByteMatcher | undefined;
}

/** Gives no matcher when the pattern or the escape is NULL. */
function compile(
  pattern: Value,
  escapeValue: Value | undefined,
  kind: PatternKind,
  ignoresCase: boolean,
  host: FunctionHost,
): Matchers | undefined {
  const text = toText(pattern ?? "");
  if (utf8Length(text) > MAX_PATTERN_BYTES) throw new SqlError("LIKE or GLOB pattern too complex");
  if (escapeValue === null) return undefined;
  const escapeCharacter = escapeValue === undefined ? undefined : toText(escapeValue);
  if (escapeCharacter !== undefined && characterCount(escapeCharacter) !== 1) {
    throw new SqlError("ESCAPE expression must be a single character");
  }
  spendOnBytes(host, text.length);
  if (pattern === null) return undefined;
  const tokens = parsePattern(text, kind, escapeCharacter);
  return { onText: compileMatcher(tokens, ignoresCase, host), onBytes: ByteMatcher.compile(tokens, ignoresCase) };
}
