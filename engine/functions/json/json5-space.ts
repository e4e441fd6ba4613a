import { CARRIAGE_RETURN, SLASH, SPACE, STAR, TAB } from "./ascii.ts";
import { lineBreakSize } from "./escapes.ts";

/** The UTF-8 of each three-byte space beyond U+2000 to U+200A, read as one number. */
const WIDE_SPACES: readonly number[] = [0xe19a80, 0xe280a8, 0xe280a9, 0xe280af, 0xe2819f, 0xe38080, 0xefbbbf];
const FIRST_TYPOGRAPHIC_SPACE = 0xe28080;
const LAST_TYPOGRAPHIC_SPACE = 0xe2808a;

/** Skips what JSON5 ignores: comments and Unicode's spaces. The text ends with a zero byte. */
export function skipJson5Space(text: Uint8Array, start: number): number {
  let at = start;
  for (;;) {
    const next = text[at] === SLASH ? skipComment(text, at) : at + spaceSize(text, at);
    if (next === at) return at;
    at = next;
  }
}

function spaceSize(text: Uint8Array, at: number): number {
  const code = text[at];
  if (code < 0x80) return code === SPACE || (code >= TAB && code <= CARRIAGE_RETURN) ? 1 : 0;
  if (code === 0xc2) return text[at + 1] === 0xa0 ? 2 : 0;
  const wide = (code << 16) | (text[at + 1] << 8) | text[at + 2];
  return (wide >= FIRST_TYPOGRAPHIC_SPACE && wide <= LAST_TYPOGRAPHIC_SPACE) || WIDE_SPACES.includes(wide) ? 3 : 0;
}

/** Stays where it is if no comment starts there, or if the comment is never closed. */
function skipComment(text: Uint8Array, start: number): number {
  let at = start + 2;
  if (text[start + 1] === SLASH) {
    while (text[at] !== 0 && lineBreakSize(text, at, text.length) === 0) at++;
    return at;
  }
  if (text[start + 1] !== STAR) return start;
  for (; text[at] !== 0; at++) if (text[at] === STAR && text[at + 1] === SLASH) return at + 2;
  return start;
}
