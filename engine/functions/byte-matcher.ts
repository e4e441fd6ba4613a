import { lowerCode } from "../values/ascii-case.ts";
import { ANY_CHARACTER, ANY_RUN, isLiteral, type PatternToken } from "./pattern-syntax.ts";

/** Within these sizes, even the worst backtracking is too little work to count against a budget. */
const MAX_TOKENS = 48;
export const MAX_MATCHED_BYTES = 256;

const CASE_BIT = 0x20;
const SAME: Uint8Array = Uint8Array.from({ length: 256 }, (_: unknown, byte: number): number => byte);
const FOLDED: Uint8Array = SAME.map(lowerCode);

/** Matches a pattern of ASCII and wildcards against stored bytes, which is twice as fast as decoding them first. */
export class ByteMatcher {
  private readonly tokens: Int8Array;
  private readonly fold: Uint8Array;
  /** For a pattern such as `%word%`: the word, and how far a search for it may jump when a byte stands at its end. */
  private readonly word: Int8Array;
  private readonly jumps: Uint8Array | undefined;

  private constructor(tokens: readonly number[], fold: Uint8Array) {
    this.tokens = Int8Array.from(tokens);
    this.fold = fold;
    let length = 0;
    while (tokens[0] === ANY_RUN && tokens[length + 1] >= 0) length++;
    this.word = this.tokens.subarray(1, length + 1);
    this.jumps = length < 2 ? undefined : new Uint8Array(0x100).fill(length);
    for (let at = 0; this.jumps !== undefined && at < length - 1; at++) {
      this.jumps[this.word[at]] = this.jumps[this.word[at] ^ CASE_BIT] = length - 1 - at;
    }
  }

  static compile(tokens: readonly PatternToken[], ignoresCase: boolean): ByteMatcher | undefined {
    const isSimple = (token: PatternToken): token is number => typeof token === "number" && token < 0x80;
    if (tokens.length > MAX_TOKENS || !tokens.every(isSimple)) return undefined;
    const fold = ignoresCase ? FOLDED : SAME;
    return new ByteMatcher(
      tokens.map((token: number): number => (isLiteral(token) ? fold[token] : token)),
      fold,
    );
  }

  matches(bytes: Uint8Array, start: number, end: number): boolean {
    const { tokens, fold, jumps } = this;
    if (jumps !== undefined && !this.hasWord(jumps, bytes, start, end)) return false;
    let at = start;
    let next = 0;
    let afterRun = -1;
    let runEnd = 0;
    while (at < end && bytes[at] !== 0) {
      const token = next < tokens.length ? tokens[next] : 0;
      if (token === fold[bytes[at]]) {
        next++;
        at++;
      } else if (token === ANY_CHARACTER) {
        next++;
        at = skipCharacter(bytes, at, end);
      } else {
        if (token === ANY_RUN) afterRun = next + 1;
        if (afterRun < 0 || afterRun === tokens.length) return afterRun >= 0;
        // The latest run grows up to the next place where what follows it can start.
        next = afterRun;
        at = token === ANY_RUN ? at : skipCharacter(bytes, runEnd, end);
        const wanted = tokens[next];
        if (wanted >= 0) at = nextCandidate(bytes, at, end, wanted);
        runEnd = at;
      }
    }
    while (next < tokens.length && tokens[next] === ANY_RUN) next++;
    return next === tokens.length;
  }

  /** Horspool's search, which turns most texts away after a look at a few of their bytes. */
  private hasWord(jumps: Uint8Array, bytes: Uint8Array, start: number, end: number): boolean {
    const { word, fold } = this;
    const last = word.length - 1;
    const lastByte = word[last] | CASE_BIT;
    for (let at = start + last; at < end; ) {
      const byte = bytes[at];
      if ((byte | CASE_BIT) === lastByte) {
        let left = last;
        while (left >= 0 && fold[bytes[at - last + left]] === word[left]) left--;
        if (left < 0) return true;
      }
      at += jumps[byte];
    }
    return false;
  }
}

/** The next NUL, or byte that equals `wanted` apart from the bit that tells a letter's case. */
function nextCandidate(bytes: Uint8Array, start: number, end: number, wanted: number): number {
  const sought = wanted | CASE_BIT;
  let at = start;
  for (; at < end; at++) {
    const byte = bytes[at];
    if ((byte | CASE_BIT) === sought || byte === 0) break;
  }
  return at;
}

function skipCharacter(bytes: Uint8Array, at: number, end: number): number {
  let next = at + 1;
  if (bytes[at] >= 0xc0) while (next < end && (bytes[next] & 0xc0) === 0x80) next++;
  return next;
}
