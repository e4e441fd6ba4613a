import { writeCodePoint } from "../../values/utf8.ts";
import { CASE_FOLDS, CATEGORY_NAMES, CATEGORY_RUNS, MULTIPLE_DIACRITICS, SINGLE_DIACRITICS } from "./unicode-data.ts";

/** The value of the option `remove_diacritics`. */
export type DiacriticRemoval = 0 | 1 | 2;

/** The bit of the characters that Unicode 6.1 leaves unassigned, in a set of categories. */
export const UNASSIGNED = 1;

const REPLACEMENT_CHARACTER = 0xfffd;
const CAPITAL_A = 65;
const SMALL_A = 97;
const BASE = 26;

let runs: { readonly starts: Int32Array; readonly categories: Uint8Array } | undefined;
const foldTables: Map<number, number>[] = [];

function eachPair(text: string, visit: (first: number, second: number) => void): void {
  let first = -1;
  let number = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    number = number * BASE + code - (code < SMALL_A ? CAPITAL_A : SMALL_A);
    if (code >= SMALL_A) continue;
    if (first >= 0) visit(first, number);
    first = first < 0 ? number : -1;
    number = 0;
  }
}

function loadRuns(): NonNullable<typeof runs> {
  const starts = [0];
  const categories: number[] = [];
  eachPair(CATEGORY_RUNS, (count: number, category: number): void => {
    starts.push(starts[categories.length] + count);
    categories.push(category);
  });
  return { starts: Int32Array.from(starts), categories: Uint8Array.from(categories) };
}

/** The bit of the character's general category. */
export function categoryBit(point: number): number {
  runs ??= loadRuns();
  const { starts, categories } = runs;
  let low = 0;
  for (let high = categories.length; high - low > 1; ) {
    const middle = (low + high) >> 1;
    if (starts[middle] <= point) low = middle;
    else high = middle;
  }
  return 1 << categories[low];
}

/** The bits of the categories that a name such as `Lu` or `L*` stands for: 0 if there are none. */
export function namedCategories(pattern: string): number {
  let bits = 0;
  CATEGORY_NAMES.split(" ").forEach((name: string, index: number): void => {
    if (name[0] === pattern[0] && (pattern[1] === "*" || pattern[1] === name[1])) bits |= 2 << index;
  });
  return bits;
}

function loadFolds(removal: DiacriticRemoval): Map<number, number> {
  const folds: Map<number, number> = new Map();
  [CASE_FOLDS, SINGLE_DIACRITICS, MULTIPLE_DIACRITICS].slice(0, removal + 1).forEach((list: string): void => {
    let point = 0;
    eachPair(list, (distance: number, value: number): void => {
      point += distance;
      folds.set(point, list === CASE_FOLDS ? point + (value & 1 ? -(value >> 1) : value >> 1) : value);
    });
  });
  return folds;
}

/** The character in lower case and, if asked, without its diacritics. It is 0 for a diacritic that is removed. */
export function fold(point: number, removal: DiacriticRemoval): number {
  if (point < 0x80) return point >= CAPITAL_A && point < CAPITAL_A + BASE ? point + SMALL_A - CAPITAL_A : point;
  foldTables[removal] ??= loadFolds(removal);
  return foldTables[removal].get(point) ?? point;
}

/** A combining mark of the Latin script, which continues a token whatever its category. */
export function isDiacritic(point: number): boolean {
  return point >> 8 === 3 && fold(point, 1) === 0;
}

/** Where the character at `at` ends. As in SQLite, a leading byte takes all the continuation bytes after it. */
export function characterEnd(bytes: Uint8Array, at: number, end: number): number {
  let next = at + 1;
  if (bytes[at] >= 0xc0) while (next < end && (bytes[next] & 0xc0) === 0x80) next++;
  return next;
}

/** The character in these bytes, which need not be valid UTF-8. */
export function characterAt(bytes: Uint8Array, at: number, end: number): number {
  const lead = bytes[at];
  if (lead < 0xc0) return lead;
  let point = lead & (0x7f >> Math.min(7, Math.clz32(~lead << 24)));
  for (let next = at + 1; next < end; next++) point = (point << 6) | (bytes[next] & 0x3f);
  point >>>= 0;
  return point < 0x80 || point >>> 11 === 0x1b || point >>> 1 === 0x7fff ? REPLACEMENT_CHARACTER : point;
}

/** Writes up to four bytes, and returns the offset after them. */
export function writeCharacter(point: number, target: Uint8Array, at: number): number {
  if (point <= 0x1fffff) return writeCodePoint(point, target, at);
  // Only invalid text has such a character. It keeps its low 21 bits, in four bytes.
  const end = writeCodePoint((point & 0x1fffff) | 0x100000, target, at);
  target[at] = 0xf0 | ((point >> 18) & 7);
  return end;
}

/** How many bytes the first `count` characters take: 0 if there are fewer. */
export function prefixSize(bytes: Uint8Array, start: number, end: number, count: number): number {
  let at = start;
  for (let taken = 0; taken < count; taken++) {
    // SQLite does not count a leading byte that nothing follows.
    if (at >= end || (at === end - 1 && bytes[at] >= 0xc0)) return 0;
    at = characterEnd(bytes, at, end);
  }
  return at - start;
}

export function countCharacters(bytes: Uint8Array): number {
  let count = 0;
  for (let at = 0; at < bytes.length; at = characterEnd(bytes, at, bytes.length)) count++;
  return count;
}
