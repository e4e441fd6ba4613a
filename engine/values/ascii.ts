// The classes of ASCII characters that SQL, numbers, dates and JSON share. A code is a byte or a UTF-16 code unit.

/** The code at an offset, or 0 past the end, where a read would slow the optimised code. */
export function codeAt(text: string, offset: number): number {
  return offset < text.length ? text.charCodeAt(offset) : 0;
}

export function isDigit(code: number): boolean {
  return code >= 0x30 && code <= 0x39;
}

export function isLetter(code: number): boolean {
  return (code | 0x20) >= 0x61 && (code | 0x20) <= 0x7a;
}

export function isHexDigit(code: number): boolean {
  return isDigit(code) || ((code | 0x20) >= 0x61 && (code | 0x20) <= 0x66);
}

/** A letter has bit 6 set, and its low bits are 9 short of its value. */
export function hexDigitValue(code: number): number {
  return (code + 9 * ((code >> 6) & 1)) & 0x0f;
}

export function isSpace(code: number): boolean {
  return code === 0x20 || (code >= 0x09 && code <= 0x0d);
}
