import { isDigit, isHexDigit, isLetter } from "../../values/ascii.ts";

export const TAB = 0x09;
export const LINE_FEED = 0x0a;
export const CARRIAGE_RETURN = 0x0d;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const DOLLAR = 0x24;
export const APOSTROPHE = 0x27;
export const STAR = 0x2a;
export const PLUS = 0x2b;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const DOT = 0x2e;
export const SLASH = 0x2f;
export const ZERO = 0x30;
export const COLON = 0x3a;
export const OPEN_BRACKET = 0x5b;
export const BACKSLASH = 0x5c;
export const CLOSE_BRACKET = 0x5d;
export const UNDERSCORE = 0x5f;
export const LOWER_E = 0x65;
export const LOWER_U = 0x75;
export const LOWER_V = 0x76;
export const LOWER_X = 0x78;
export const OPEN_BRACE = 0x7b;
export const CLOSE_BRACE = 0x7d;

/** Set in a lower-case letter and clear in its capital. */
export const CASE_BIT = 0x20;

export function isLetterOrDigit(code: number): boolean {
  return isLetter(code) || isDigit(code);
}

export function areHexDigits(bytes: Uint8Array, start: number, count: number): boolean {
  for (let at = start; at < start + count; at++) if (!isHexDigit(bytes[at])) return false;
  return true;
}

/** The white space of RFC 8259. JSON5 has more. */
export function isJsonSpace(code: number): boolean {
  return code === SPACE || code === LINE_FEED || code === CARRIAGE_RETURN || code === TAB;
}

/** Whether a string may hold the character as it is. */
export function needsNoEscape(code: number): boolean {
  return code >= SPACE && code !== QUOTE && code !== BACKSLASH;
}
