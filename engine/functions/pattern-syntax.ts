import { beforeNul } from "../values/literal.ts";
import { codePoints } from "./characters.ts";

export type PatternKind = "like" | "glob";

/** `[a-z]` in a GLOB pattern. */
export interface CharacterSet {
  readonly inverted: boolean;
  readonly ranges: readonly (readonly [number, number])[];
}

/** A code point that stands for itself, a wildcard or a set. */
export type PatternToken = number | CharacterSet;

export const ANY_CHARACTER = -1;
export const ANY_RUN = -2;
/** Stands for a broken escape or an unclosed set, after which the pattern matches nothing. */
const NO_CHARACTER: CharacterSet = { inverted: false, ranges: [] };

const [PERCENT, UNDERSCORE, STAR, QUESTION_MARK, OPEN, CLOSE, CARET, DASH] = codePoints("%_*?[]^-");

export function parsePattern(pattern: string, kind: PatternKind, escapeCharacter?: string): PatternToken[] {
  const points = codePoints(beforeNul(pattern));
  const escapePoint = escapeCharacter === undefined ? undefined : codePoints(escapeCharacter)[0];
  const [anyRun, anyCharacter] = kind === "like" ? [PERCENT, UNDERSCORE] : [STAR, QUESTION_MARK];
  const tokens: PatternToken[] = [];
  for (let at = 0; at < points.length; at++) {
    const point = points[at];
    if (point === escapePoint) {
      tokens.push(points[++at] ?? NO_CHARACTER);
    } else if (point === OPEN && kind === "glob") {
      const inverted = points[at + 1] === CARET;
      const first = at + (inverted ? 2 : 1);
      // A `]` that comes first is a member.
      const close = points.indexOf(CLOSE, first + 1);
      tokens.push(close < 0 ? NO_CHARACTER : { inverted, ranges: parseRanges(points.slice(first, close)) });
      at = close < 0 ? points.length : close;
    } else if (point !== anyRun) {
      tokens.push(point === anyCharacter ? ANY_CHARACTER : point);
    } else if (tokens.at(-1) !== ANY_RUN) {
      tokens.push(ANY_RUN);
    }
  }
  return tokens;
}

function parseRanges(members: readonly number[]): [number, number][] {
  const ranges: [number, number][] = [];
  for (let at = 0; at < members.length; at++) {
    const low = members[at];
    const isRange = low !== CLOSE && members[at + 1] === DASH && at + 2 < members.length;
    if (isRange) at += 2;
    // A range that runs backwards still holds its first character.
    ranges.push([low, Math.max(low, members[at])]);
  }
  return ranges;
}

export function isLiteral(token: PatternToken): token is number {
  return typeof token === "number" && token >= 0;
}
