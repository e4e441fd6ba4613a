import { SqlError } from "../../errors.ts";
import { isDigit, isLetter } from "../../values/ascii.ts";
import { lowerAscii } from "../../values/ascii-case.ts";
import type { Tokenizer } from "./tokenizer.ts";
import { TrigramTokenizer } from "./trigram.ts";
import { categoryBit, type DiacriticRemoval, isDiacritic, namedCategories, UNASSIGNED } from "./unicode.ts";
import { WordTokenizer } from "./words.ts";

type Option = readonly [name: string, value: string];

const MAKERS: ReadonlyMap<string, (options: readonly Option[]) => Tokenizer> = new Map([
  ["unicode61", unicode61],
  ["ascii", ascii],
  ["trigram", trigram],
]);

/** The tokenizer for the words of a table's `tokenize` option. */
export function makeTokenizer(words: readonly string[]): Tokenizer {
  let porters = 0;
  while (porters < words.length && lowerAscii(words[porters]) === "porter") porters++;
  const [name = "unicode61", ...rest] = words.slice(porters);
  const make = MAKERS.get(lowerAscii(name));
  if (make === undefined) throw porters > 0 ? badOption() : new SqlError(`no such tokenizer: ${name}`);
  if (rest.length % 2 !== 0) throw badOption();
  const options: Option[] = [];
  for (let index = 0; index < rest.length; index += 2) options.push([lowerAscii(rest[index]), rest[index + 1]]);
  const tokenizer = make(options);
  tokenizer.stems = porters > 0;
  if (porters > 0) tokenizer.patterns = "none";
  return tokenizer;
}

function badOption(): SqlError {
  return new SqlError("error in tokenizer constructor");
}

function digitUpTo(most: number, value: string): number {
  if (!/^\d$/.test(value) || Number(value) > most) throw badOption();
  return Number(value);
}

function asciiTable(inToken: (point: number) => boolean): boolean[] {
  return Array.from({ length: 0x80 }, (_: unknown, point: number): boolean => inToken(point));
}

/** Applies `tokenchars` or `separators` to the table for ASCII, and returns the other characters that it lists. */
function markCharacters(inToken: boolean[], [name, value]: Option): number[] {
  if (name !== "tokenchars" && name !== "separators") throw badOption();
  const points = Array.from(value, (character: string): number => character.codePointAt(0) as number);
  for (const point of points) if (point < 0x80) inToken[point] = name === "tokenchars";
  return points.filter((point: number): boolean => point >= 0x80);
}

function ascii(options: readonly Option[]): Tokenizer {
  const inToken = asciiTable((point: number): boolean => isLetter(point) || isDigit(point));
  for (const option of options) markCharacters(inToken, option);
  return new WordTokenizer(inToken, undefined);
}

function parseCategories(list: string): number {
  let categories = 0;
  for (const name of list.split(/[ \t]+/)) {
    if (name === "") continue;
    const named = namedCategories(name);
    if (named === 0) throw badOption();
    categories |= named | UNASSIGNED;
  }
  return categories;
}

function unicode61(options: readonly Option[]): Tokenizer {
  const listed = options.findLast(([name]: Option): boolean => name === "categories");
  const categories = parseCategories(listed?.[1] ?? "L* N* Co");
  const byCategory = (point: number): boolean => (categoryBit(point) & categories) !== 0;
  // The usual table needs none of the Unicode data, which is slow to unpack.
  const inToken = asciiTable(listed ? byCategory : (point: number): boolean => isLetter(point) || isDigit(point));
  const exceptions: Set<number> = new Set();
  let removal = 1;
  for (const option of options) {
    const [name, value] = option;
    if (name === "remove_diacritics") removal = digitUpTo(2, value);
    else if (name !== "categories") {
      for (const point of markCharacters(inToken, option)) {
        if (byCategory(point) !== (name === "tokenchars") && !isDiacritic(point)) exceptions.add(point);
      }
    }
  }
  return new WordTokenizer(inToken, { categories, exceptions, removal: removal as DiacriticRemoval });
}

function trigram(options: readonly Option[]): Tokenizer {
  let caseSensitive = false;
  let removesDiacritics = false;
  for (const [name, value] of options) {
    if (name === "case_sensitive") caseSensitive = digitUpTo(1, value) === 1;
    else if (name === "remove_diacritics") removesDiacritics = digitUpTo(2, value) > 0;
    else throw badOption();
  }
  if (caseSensitive && removesDiacritics) throw badOption();
  return new TrigramTokenizer(!caseSensitive, removesDiacritics);
}
