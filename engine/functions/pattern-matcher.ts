import { lowerCode } from "../values/ascii-case.ts";
import { beforeNul } from "../values/literal.ts";
import { codePoints, isPlain, REPLACEMENT_CHARACTER } from "./characters.ts";
import type { FunctionHost } from "./definition.ts";
import { ANY_CHARACTER, ANY_RUN, type CharacterSet, isLiteral, type PatternToken } from "./pattern-syntax.ts";

/** Like the pattern, the text ends at its first NUL. */
export type Matcher = (text: string) => boolean;

/** Searching for a longer literal can be slow enough that the work must be counted. */
const MAX_SIMPLE_LITERAL = 32;
const COMPARISONS_PER_STEP = 6;
const STEPS_PER_CHARGE = 64;

export function compileMatcher(tokens: readonly PatternToken[], ignoresCase: boolean, host: FunctionHost): Matcher {
  const folded = ignoresCase ? tokens.map((token) => (isLiteral(token) ? lowerCode(token) : token)) : tokens;
  return simpleMatcher(folded, ignoresCase) ?? ((text) => matchTokens(folded, text, ignoresCase, host));
}

/** A matcher for ASCII text with a run at one end, at both or at neither, which is what most patterns are. */
function simpleMatcher(tokens: readonly PatternToken[], ignoresCase: boolean): Matcher | undefined {
  const openStart = tokens[0] === ANY_RUN;
  const openEnd = tokens.at(-1) === ANY_RUN;
  const middle = tokens.slice(openStart ? 1 : 0, openEnd ? -1 : undefined);
  if (middle.length > MAX_SIMPLE_LITERAL || !middle.every(isAsciiLiteral)) return undefined;
  const literal = String.fromCharCode(...middle);
  const length = literal.length;
  const folds = ignoresCase && /[a-z]/.test(literal);
  if (openStart && openEnd) {
    return (text) => {
      const found = folds ? indexIgnoringCase(text, literal) : text.indexOf(literal);
      return found === 0 || (found > 0 && text.lastIndexOf("\0", found) < 0);
    };
  }
  if (openEnd) return (text) => text.length >= length && occursAt(text, 0, literal, folds);
  if (openStart) {
    return (whole) => {
      const text = beforeNul(whole);
      return text.length >= length && occursAt(text, text.length - length, literal, folds);
    };
  }
  return (text) =>
    (text.length === length || (text.length > length && text.charCodeAt(length) === 0)) &&
    occursAt(text, 0, literal, folds);
}

function isAsciiLiteral(token: PatternToken): token is number {
  return isLiteral(token) && token < 0x80;
}

function occursAt(text: string, start: number, literal: string, folds: boolean): boolean {
  for (let index = 0; index < literal.length; index++) {
    const unit = text.charCodeAt(start + index);
    if ((folds ? lowerCode(unit) : unit) !== literal.charCodeAt(index)) return false;
  }
  return true;
}

function indexIgnoringCase(text: string, literal: string): number {
  const first = literal.charCodeAt(0) | 0x20;
  for (let at = 0; at + literal.length <= text.length; at++) {
    if ((text.charCodeAt(at) | 0x20) === first && occursAt(text, at, literal, true)) return at;
  }
  return -1;
}

/** On a mismatch only the latest run needs to grow, so the work is at most the product of the two lengths. */
function matchTokens(tokens: readonly PatternToken[], text: string, ignoresCase: boolean, host: FunctionHost): boolean {
  const points = isPlain(text, text.length) ? undefined : codePoints(beforeNul(text));
  const length = points === undefined ? text.length : points.length;
  let next = 0;
  let afterRun = -1;
  let runEnd = 0;
  for (let at = 0, work = 1; at < length; work++) {
    if (work % (COMPARISONS_PER_STEP * STEPS_PER_CHARGE) === 0) host.spend(STEPS_PER_CHARGE);
    const point = points === undefined ? text.charCodeAt(at) : points[at];
    if (next < tokens.length && tokens[next] === ANY_RUN) {
      afterRun = ++next;
      if (afterRun === tokens.length) return true;
      runEnd = at;
    } else if (next < tokens.length && accepts(tokens[next], ignoresCase ? lowerCode(point) : point, host)) {
      next++;
      at++;
    } else if (afterRun < 0) {
      return false;
    } else {
      next = afterRun;
      at = ++runEnd;
    }
  }
  return next === tokens.length || (next === tokens.length - 1 && tokens[next] === ANY_RUN);
}

function accepts(token: PatternToken, point: number, host: FunctionHost): boolean {
  if (typeof token !== "number") return isMember(token, point, host);
  // SQLite reads the two noncharacters U+FFFE and U+FFFF as U+FFFD.
  return token === point || token === ANY_CHARACTER || (token === REPLACEMENT_CHARACTER && point >> 1 === 0x7fff);
}

function isMember({ inverted, ranges }: CharacterSet, point: number, host: FunctionHost): boolean {
  if (ranges.length > COMPARISONS_PER_STEP) host.spend(Math.floor(ranges.length / COMPARISONS_PER_STEP));
  for (const range of ranges) if (point >= range[0] && point <= range[1]) return !inverted;
  return inverted;
}
