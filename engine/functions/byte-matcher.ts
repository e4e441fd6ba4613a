import { lowerCode } from "../values/ascii-case.ts";
import { ANY_CHARACTER, ANY_RUN, isLiteral, type PatternToken } from "./pattern-syntax.ts";

/** Within these sizes, even the worst backtracking is too little work to count against a budget. */
const MAX_TOKENS = 48;
export const MAX_MATCHED_BYTES = 256;

const SAME: Uint8Array = Uint8Array.from({ length: 256 }, (_: unknown, byte: number): number => byte);
const FOLDED: Uint8Array = SAME.map(lowerCode);

/** Matches a pattern of ASCII and wildcards against stored bytes, which is twice as fast as decoding them first. */
export class ByteMatcher {
  private readonly tokens: Int8Array;
  private readonly fold: Uint8Array;

  private constructor(tokens: readonly number[], fold: Uint8Array) {
    this.tokens = Int8Array.from(tokens);
    this.fold = fold;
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
    const { tokens, fold } = this;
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
        if (wanted >= 0) while (at < end && fold[bytes[at]] !== wanted && bytes[at] !== 0) at++;
        runEnd = at;
      }
    }
    while (next < tokens.length && tokens[next] === ANY_RUN) next++;
    return next === tokens.length;
  }
}

function skipCharacter(bytes: Uint8Array, at: number, end: number): number {
  let next = at + 1;
  if (bytes[at] >= 0xc0) while (next < end && (bytes[next] & 0xc0) === 0x80) next++;
  return next;
}
