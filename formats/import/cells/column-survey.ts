import { storageClass } from "../../../engine/values.ts";
import type { DecimalMark } from "../options.ts";
import type { Cell } from "../rows.ts";
import { Sightings } from "../warnings.ts";
import {
  currencyOf,
  DATE_OR_TIME,
  HEX_BLOB,
  INFINITY,
  INSTANT,
  ISO_DATE_OR_COUNT,
  NO_NUMBER,
  NULL_WORDS,
  TEXT_FORMULA,
  undress,
} from "./cell-forms.ts";
import { type Meaning, meaningOf } from "./column-names.ts";
import { FractionSigns } from "./fraction-signs.ts";
import { isNumberLike, spell } from "./number-cell.ts";
import { NumberReading } from "./number-reading.ts";

/** What is known of a column before its cells are read. */
export interface Expectation {
  /** Whether the table or the caller says that it holds numbers. */
  readonly isNumeric: boolean;
  /** Whether text goes in as it is, as a string of JSON does, so that only SQLite's own conversions apply to it. */
  readonly keepsText: boolean;
  /** The words that stand for 1 and 0 in it, in lower case. */
  readonly truthValues: ReadonlyMap<string, number> | undefined;
  /** Whether the table declares it as a date. */
  readonly isDate: boolean;
  /** Whether a word such as `NA` among numbers means NULL. */
  readonly readsNullWords: boolean;
}

export const SMALL_INTEGER: RegExp = /^(?:0|-?[1-9]\d{0,14})$/;
/** The commonest reals. */
const SMALL_REAL = /^-?(?:0|[1-9]\d{0,6})\.\d{1,8}$/;
const ONE_MARK = /^-?\d+[.,]\d+$/;
/** How a spreadsheet saves a long code that it took for a number, with all but the first digits lost. */
const SHORTENED = /^\d[.,]\d{1,5}E\+[12]\d$/;
/** A date as a spreadsheet holds it: the days since 1900, here from 1954 to 2064. */
const DAY_COUNT = /^[2-5]\d{4}(?:[.,]\d+)?$/;
/** The apostrophe that a CSV export puts before text, so that a spreadsheet does not run it. */
const GUARDED = /^'[=+\-@]/;
/** With this many words, and fewer numbers, a column is plainly text, and the survey of its cells can stop. */
const ENOUGH_WORDS = 200;

/** What one column of a file holds, gathered in constant memory. */
export class ColumnSurvey {
  readonly name: string;
  readonly meaning: Meaning | undefined;
  readonly expected: Expectation;
  readonly readings: Readonly<Record<DecimalMark, NumberReading>> = {
    point: new NumberReading(),
    comma: new NumberReading(),
  };
  readonly signs: FractionSigns = new FractionSigns();
  /** The cells whose value depends on the decimal mark, such as `1,234`. */
  readonly doubts: Sightings = new Sightings();
  /** The cells that are no numbers, in three kinds: those with a digit, those that say that a number is missing, and the rest. */
  readonly typos: Sightings = new Sightings();
  readonly gaps: Sightings = new Sightings();
  readonly words: Sightings = new Sightings();
  readonly nullWords: Sightings = new Sightings();
  readonly infinities: Sightings = new Sightings();
  readonly shortened: Sightings = new Sightings();
  readonly dayCounts: Sightings = new Sightings();
  /** The cells of a declared date column that are no ISO dates, such as `03.04.2025`. */
  readonly otherDates: Sightings = new Sightings();
  /** The texts that would be numbers but for their currency sign. */
  readonly amounts: Sightings = new Sightings();
  readonly guarded: Sightings = new Sightings();
  readonly nuls: Sightings = new Sightings();
  numbers: number = 0;
  /** How many of the numbers are negative in an accountant's way. */
  dressedNumbers: number = 0;
  blobs: number = 0;
  formulas: number = 0;
  hasNegative: boolean = false;
  hasSmallInteger: boolean = false;
  /** Whether some integer has two or three digits, as a count just short of a thousands mark has. */
  hasHundreds: boolean = false;
  #shortest: number = Infinity;
  #longest: number = 0;
  #currency: string | undefined = undefined;
  #hasBlobValue: boolean = false;
  #areInstants: boolean = true;
  /** Whether no further cell could change what the column is. */
  #isPlainlyText: boolean = false;

  constructor(name: string, expected: Expectation) {
    this.name = name;
    this.meaning = meaningOf(name);
    this.expected = expected;
  }

  /** How many cells are text. */
  get texts(): number {
    return this.typos.count + this.gaps.count + this.words.count;
  }

  get isEmpty(): boolean {
    return this.numbers + this.texts + this.nullWords.count + this.infinities.count === 0 && !this.#hasBlobValue;
  }

  /** Offsets and separators put dates with times out of order as text, so a column of them is declared as dates. */
  get typeOfTexts(): string {
    return this.#areInstants && this.texts > 0 ? "DATETIME" : "TEXT";
  }

  /** Whether the numbers differ in length, as amounts do and most codes do not. */
  get hasVariedLengths(): boolean {
    return this.hasSmallInteger || this.#shortest < this.#longest;
  }

  /** The type for cells that came with their own. With none, a column keeps each value as it comes. */
  get typeOfValues(): string {
    if (Number(this.texts > 0) + Number(this.numbers > 0) + Number(this.#hasBlobValue) > 1) return "";
    if (this.numbers > 0) return this.readings.point.type;
    return this.#hasBlobValue ? "BLOB" : this.typeOfTexts;
  }

  /** Adds a cell that came with its type. */
  addValue(value: Cell, line: number): void {
    if (value === null || value === undefined) return;
    if (value instanceof Uint8Array) this.#hasBlobValue = true;
    else if (typeof value !== "string") this.numbers++;
    else if (this.expected.isNumeric) this.addText(value, line);
    else if (!this.#isPlainlyText) this.#addWord(this.#kindOfText(value), line, value);
    if (typeof value === "string") this.#areInstants &&= INSTANT.test(value);
    if (typeof value === "bigint") this.readings.point.addBigInteger(value, line);
    this.readings.point.hasReal ||= storageClass(value) === "real";
  }

  addText(text: string, line: number): void {
    if (text.includes("\0")) this.nuls.add(line, text);
    if (text[0] === "'" && GUARDED.test(text)) this.guarded.add(line, text);
    if (this.expected.isDate && DAY_COUNT.test(text)) this.dayCounts.add(line, text);
    if (this.expected.isDate && !ISO_DATE_OR_COUNT.test(text)) this.otherDates.add(line, text);
    this.#areInstants &&= text === "" || INSTANT.test(text);
    if (this.#isPlainlyText) return;
    if (SMALL_INTEGER.test(text)) {
      this.numbers++;
      this.hasSmallInteger = true;
      this.hasHundreds ||= text.length === 2 || text.length === 3;
      this.hasNegative ||= text[0] === "-";
    } else if (SMALL_REAL.test(text) && !this.#mayBeGrouped(text)) {
      this.numbers++;
      this.readings.point.addPlainReal();
      this.readings.comma.misfits.add(line, text);
      this.signs.add(text, text.indexOf("."), line);
    } else {
      this.#addUnusual(text.trim(), line);
    }
  }

  /** Three decimals could be a group of thousands, until other cells have shown that the column has decimal points. */
  #mayBeGrouped(real: string): boolean {
    return real[real.length - 4] === "." && (this.readings.comma.fits || !this.readings.point.fits);
  }

  #addWord(kind: Sightings, line: number, cell: string): void {
    kind.add(line, cell);
    const others = this.typos.count + this.words.count - this.blobs - this.formulas;
    this.#isPlainlyText ||= others > ENOUGH_WORDS && others > this.numbers && !this.expected.isNumeric;
  }

  #addUnusual(cell: string, line: number): void {
    const { isNumeric, keepsText, truthValues } = this.expected;
    if (cell === "") return;
    if (!keepsText && truthValues?.has(cell.toLowerCase())) return void this.numbers++;
    const bare = keepsText ? cell : undress(cell, isNumeric);
    const point = spell(bare, "point");
    const comma = spell(bare, "comma");
    const number = point ?? comma;
    if (number === undefined || (bare !== cell && !this.#hasUsualCurrency(cell))) {
      this.#addOther(cell, line);
      return;
    }
    this.numbers++;
    this.#shortest = Math.min(this.#shortest, bare.length);
    this.#longest = Math.max(this.#longest, bare.length);
    this.hasNegative ||= number.plain[0] === "-";
    this.readings.point.add(cell, line, point, comma);
    this.readings.comma.add(cell, line, comma, point);
    this.#isPlainlyText ||= !isNumeric && this.readings.point.codes.count > 0;
    if (bare !== cell) this.dressedNumbers++;
    if (point && comma && point.plain !== comma.plain) this.doubts.add(line, cell);
    if (ONE_MARK.test(bare)) this.signs.add(bare, bare.search(/[.,]/), line);
    if (SHORTENED.test(bare)) this.shortened.add(line, cell);
  }

  /** Without their signs, `$5` and `€5` would be the same amount. */
  #hasUsualCurrency(cell: string): boolean {
    const currency = currencyOf(cell);
    this.#currency ??= currency;
    return currency === undefined || currency === this.#currency;
  }

  #addOther(cell: string, line: number): void {
    if (INFINITY.test(cell)) return void this.infinities.add(line, cell);
    if (this.expected.readsNullWords && NULL_WORDS.has(cell)) return void this.nullWords.add(line, cell);
    if (cell.length % 2 === 0 && HEX_BLOB.test(cell)) this.blobs++;
    else if (TEXT_FORMULA.test(cell)) this.formulas++;
    else if (currencyOf(cell) && isNumberLike(undress(cell, true))) this.amounts.add(line, cell);
    this.#addWord(this.#kindOfText(cell), line, cell);
  }

  #kindOfText(cell: string): Sightings {
    if (NO_NUMBER.test(cell)) return this.gaps;
    return /\p{Nd}/u.test(cell) && !DATE_OR_TIME.test(cell) ? this.typos : this.words;
  }
}
