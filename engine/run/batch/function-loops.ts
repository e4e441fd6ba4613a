// Loops for common functions, which work on numbers and on a text's bytes without making a value of each.
import { MAX_MATCHED_BYTES } from "../../functions/byte-matcher.ts";
import { byteMatcherOf } from "../../functions/pattern.ts";
import type { PatternKind } from "../../functions/pattern-syntax.ts";
import { chargeScan } from "../../meter.ts";
import { textBytes } from "./kept-column.ts";
import type { Selection } from "./selection.ts";
import { INTEGERS, NULL_END, NUMBERS, TEXTS, type Vector, type VectorBuffer } from "./vector.ts";

/** Undefined leaves the batch to the function's own code. */
type FunctionLoop = (args: readonly Vector[], selection: Selection, target: VectorBuffer) => Vector | undefined;

/** No text that lies on a page is longer. */
const LONGEST = 2 ** 30;
/** For fewer rows, compiling a pattern for the batch costs more than the loop saves. */
const FEW_ROWS = 4;

export const FUNCTION_LOOPS: ReadonlyMap<string, FunctionLoop> = new Map([
  ["like", matching("like")],
  ["glob", matching("glob")],
  ["upper", flipping(0x61)],
  ["lower", flipping(0x41)],
  ["coalesce", firstNumber],
  ["ifnull", firstNumber],
  ["length", length],
  ["substr", substring],
  ["substring", substring],
]);

function matching(kind: PatternKind): FunctionLoop {
  return (args: readonly Vector[], { rows, count, size }: Selection, target: VectorBuffer): Vector | undefined => {
    const [{ only }, { form, bytes, starts, ends }] = args;
    const isPlain = args.length === 2 && typeof only === "string" && form === TEXTS && count >= FEW_ROWS;
    const matcher = isPlain ? byteMatcherOf(only, kind) : undefined;
    if (matcher === undefined) return undefined;
    const { numbers } = target.asNumbers(INTEGERS, size);
    for (let at = 0; at < count; at++) {
      const row = rows[at];
      const end = ends[row];
      if (end - starts[row] > MAX_MATCHED_BYTES) return undefined;
      numbers[row] = end === NULL_END ? Number.NaN : +matcher.matches(bytes, starts[row], end);
    }
    return target.vector;
  };
}

/** Changes the case of the 26 letters from `first` on. */
function flipping(first: number): FunctionLoop {
  return ([text]: readonly Vector[], { rows, count, size }: Selection, target: VectorBuffer): Vector | undefined => {
    if (text.form !== TEXTS) return undefined;
    const total = textBytes(text, rows, count);
    chargeScan(total);
    const { bytes, starts, ends } = target.asTexts(target.ownBytes(total), size);
    const given = text.bytes;
    for (let place = 0, next = 0; place < count; place++) {
      const row = rows[place];
      const end = text.ends[row];
      starts[row] = next;
      for (let at = text.starts[row]; at < end; at++) {
        bytes[next++] = given[at] ^ (+((given[at] - first) >>> 0 < 26) << 5);
      }
      ends[row] = end === NULL_END ? NULL_END : next;
    }
    return target.vector;
  };
}

function firstNumber(
  args: readonly Vector[],
  { rows, count, size }: Selection,
  target: VectorBuffer,
): Vector | undefined {
  if (args.some(({ form }: Vector): boolean => form > NUMBERS)) return undefined;
  const form = args.every((arg: Vector): boolean => arg.form === args[0].form) ? args[0].form : NUMBERS;
  const { numbers, isReal } = target.asNumbers(form, size);
  for (let at = 0; at < count; at++) {
    const row = rows[at];
    let index = 0;
    while (index < args.length - 1 && Number.isNaN(args[index].numbers[row])) index++;
    numbers[row] = args[index].numbers[row];
    if (form === NUMBERS) isReal[row] = +args[index].isRealAt(row);
  }
  return target.vector;
}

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
    let seen = 0;
    for (let at = starts[row]; at < end; at++) seen |= bytes[at] - 1;
    // Seven bits are enough unless there is a NUL or a wider character.
    for (let at = starts[row]; seen >>> 7 !== 0 && at < end; at++) {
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
