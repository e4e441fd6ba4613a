const TAB_STOP = 8;
const PRINTABLE_ASCII = /^[ -~]*$/;
const NO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}]/u;
const DOUBLE_WIDTH =
  /[\p{sc=Han}\p{Emoji_Presentation}\u1100-\u115f\u3000-\u33ff\uac00-\ud7a3\uff01-\uff60\uffe0-\uffe6]/u;
const LETTER_OR_DIGIT = /[A-Za-z0-9]/;

/** How many columns a text takes. */
type Measure = (text: string) => number;

export const countCharacters: Measure = (text) => (PRINTABLE_ASCII.test(text) ? text.length : [...text].length);

export const terminalWidth: Measure = (text) => {
  if (PRINTABLE_ASCII.test(text)) return text.length;
  return [...text].reduce((sum, sign) => sum + (NO_WIDTH.test(sign) ? 0 : DOUBLE_WIDTH.test(sign) ? 2 : 1), 0);
};

/** The lines of a cell. A control character ends a line, and a tab becomes spaces. A `limit` of 0 is none. */
export function wrapCell(text: string, limit: number, atWords: boolean, measure: Measure): string[] {
  const room = limit || Infinity;
  if (text.length < room && PRINTABLE_ASCII.test(text)) return [text];
  const signs = [...text];
  const lines: string[] = [];
  for (let start = 0; start < signs.length; ) {
    const parts: string[] = [];
    let width = 0;
    let end = start;
    for (; width < room && end < signs.length && (signs[end] >= " " || signs[end] === "\t"); end++) {
      const part = signs[end] === "\t" ? " ".repeat(Math.min(TAB_STOP - (width % TAB_STOP), room - width)) : signs[end];
      parts.push(part);
      width += measure(part);
    }
    const boundary = width >= room && atWords ? wordBoundary(signs, start, end) : undefined;
    if (boundary !== undefined) {
      parts.length = boundary - start;
      for (end = boundary; signs[end] === " "; ) end++;
    }
    lines.push(parts.join(""));
    if (width >= room && signs[end] >= " ") start = end;
    else start = end + (signs[end] === "\r" && signs[end + 1] === "\n" ? 2 : 1);
  }
  return lines;
}

/** The last place in the second half of a line that follows a space, or else that lies at the edge of a word. */
function wordBoundary(signs: readonly string[], start: number, end: number): number | undefined {
  const middle = start + ((end - start) >> 1);
  for (let at = end; at > middle; at--) if (signs[at - 1] === " " || signs[at - 1] === "\t") return at;
  for (let at = end; at > middle; at--) {
    if (LETTER_OR_DIGIT.test(signs[at - 1]) !== LETTER_OR_DIGIT.test(signs[at] ?? "")) return at;
  }
  return undefined;
}
