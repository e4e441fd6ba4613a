// Loops for the functions that can work on a text's bytes without making a string.
import type { Selection } from "./selection.ts";
import { INTEGERS, NULL_END, TEXTS, type Vector, type VectorBuffer } from "./vector.ts";

/** Undefined leaves the batch to the function's own code. */
type TextKernel = (args: readonly Vector[], selection: Selection, target: VectorBuffer) => Vector | undefined;

/** No text that lies on a page is longer. */
const LONGEST = 2 ** 30;

export const TEXT_KERNELS: ReadonlyMap<string, TextKernel> = new Map([
  ["length", length],
  ["substr", substring],
  ["substring", substring],
]);

/**
 * The offset after some characters, or -1 at a NUL or at a character that is not a plain one of one to three bytes. Those
 * have rules of their own.
 */
function skipCharacters(bytes: Uint8Array, start: number, end: number, characters: number): number {
  let at = start;
  for (let left = characters; left > 0 && at < end; left--) {
    const size = bytes[at] > 0 && bytes[at] < 0x80 ? 1 : wideSize(bytes, at, end);
    if (size === 0) return -1;
    at += size;
  }
  return at;
}

function wideSize(bytes: Uint8Array, at: number, end: number): number {
  const lead = bytes[at];
  const size = lead >= 0xc2 && lead < 0xe0 ? 2 : lead > 0xe0 && lead < 0xed ? 3 : 0;
  let after = at + 1;
  while (after < end && (bytes[after] & 0xc0) === 0x80) after++;
  return after - at === size ? size : 0;
}

function length([text]: readonly Vector[], { rows, count, size }: Selection, target: VectorBuffer): Vector | undefined {
  if (text.form !== TEXTS) return undefined;
  const { bytes, starts, ends } = text;
  const { numbers } = target.asNumbers(INTEGERS, size);
  for (let place = 0; place < count; place++) {
    const row = rows[place];
    const end = ends[row];
    let characters = end - starts[row];
    for (let at = starts[row]; at < end; at++) {
      if (bytes[at] > 0 && bytes[at] < 0x80) continue;
      const extra = wideSize(bytes, at, end) - 1;
      if (extra < 0) return undefined;
      characters -= extra;
      at += extra;
    }
    numbers[row] = end === NULL_END ? Number.NaN : characters;
  }
  return target.vector;
}

function substring(
  args: readonly Vector[],
  { rows, count, size }: Selection,
  target: VectorBuffer,
): Vector | undefined {
  const [text] = args;
  const position = positiveInteger(args[1]);
  const characters = args.length === 3 ? positiveInteger(args[2]) : LONGEST;
  if (text.form !== TEXTS || text.only !== undefined || position === 0 || characters === 0) return undefined;
  const { bytes } = text;
  const { starts, ends } = target.asTexts(bytes, size);
  for (let at = 0; at < count; at++) {
    const row = rows[at];
    const end = text.ends[row];
    const from = skipCharacters(bytes, text.starts[row], end, position - 1);
    const to = from < 0 ? -1 : skipCharacters(bytes, from, end, characters);
    if (to < 0) return undefined;
    starts[row] = from;
    ends[row] = end === NULL_END ? NULL_END : to;
  }
  return target.vector;
}

/** The value of all the rows, or 0 if they have no such one. */
function positiveInteger({ only }: Vector): number {
  return typeof only === "number" && Number.isInteger(only) && only > 0 && only <= LONGEST ? only | 0 : 0;
}
