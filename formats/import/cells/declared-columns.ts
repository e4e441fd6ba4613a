// How cells go into a column whose type the table declares, or the option "types" gives.
import type { Column } from "../../../engine/schema.ts";
import { storageClass, WholeReal } from "../../../engine/values.ts";
import { FormatError } from "../../format-error.ts";
import { shown } from "../line-error.ts";
import type { ColumnType, ImportOptions } from "../options.ts";
import { Sightings, type Warnings } from "../warnings.ts";
import { TRUTH_VALUES } from "./cell-forms.ts";
import { blobRule, type ColumnRule, type Convert, numberConverter, textRule } from "./cell-values.ts";
import type { ColumnSurvey, Expectation } from "./column-survey.ts";
import { type Conventions, decimalMark, decimalOrList } from "./decimal-mark.ts";
import { warnOfNullWords } from "./guessed-columns.ts";
import type { NumberReading } from "./number-reading.ts";

/** A column of the file, with all that is known of it once the file has been surveyed. */
export interface Subject {
  readonly survey: ColumnSurvey;
  /** The column that takes the cells, if the table exists. */
  readonly column: Column | undefined;
  /** The type that the option "types" gives. */
  readonly type: ColumnType | undefined;
  readonly options: ImportOptions;
  readonly file: Conventions;
  readonly warnings: Warnings;
}

const BOOLEAN_TYPE = /^bool(?:ean)?$/i;
/** SQLite gives these types numeric affinity, though what they hold is mostly text. */
const TEXTUAL_TYPE = /date|time|interval|json|uuid|guid|string|enum|xml|\[\]/i;
const TRUE_AND_FALSE: ReadonlyMap<string, number> = new Map(Object.entries({ true: 1, false: 0 }));
/** `07` is a month or an hour far more often than a code. */
const PADDED_LENGTH = 2;

function hasNumericAffinity(column: Column | undefined): column is Column {
  return column !== undefined && column.affinity !== "text" && column.affinity !== "blob";
}

function isNumberType(type: ColumnType | undefined): boolean {
  return type !== undefined && type !== "text" && type !== "blob";
}

export function expectationOf(
  column: Column | undefined,
  type: ColumnType | undefined,
  options: ImportOptions,
  isTyped: boolean,
): Expectation {
  const isNumeric = isNumberType(type) || hasNumericAffinity(column);
  const isBoolean = type === "boolean" || BOOLEAN_TYPE.test(column?.declaredType ?? "");
  return {
    isNumeric,
    isDate: /date|timestamp/i.test(column?.declaredType ?? ""),
    keepsText: isTyped && type === undefined,
    truthValues: isBoolean ? TRUTH_VALUES : isNumeric ? TRUE_AND_FALSE : undefined,
    readsNullWords: options.null === undefined && options.format !== "copy" && type !== "text",
  };
}

/** Gives nothing if neither the table nor the option says what the column holds. */
export function declaredRule(subject: Subject): ColumnRule | undefined {
  const { column, type, file } = subject;
  if (isNumberType(type)) return askedNumbers(subject);
  if (type === "blob" || (type === undefined && /blob/i.test(column?.declaredType ?? ""))) return blobRule(file);
  if (column?.affinity === "text") return textRule(file);
  if (!hasNumericAffinity(column)) return type === "text" ? textRule(file) : undefined;
  if (!TEXTUAL_TYPE.test(column.declaredType)) return { type: column.declaredType, convert: declaredNumbers(subject) };
  checkAffinity(subject);
  return { type: column.declaredType, convert: (cell) => (cell.trim() === "" ? null : cell) };
}

/** For cells that go in as they are, where SQLite itself makes a number of any text that spells one. */
export function checkAffinity(subject: Subject): void {
  const { survey, column, warnings } = subject;
  if (!hasNumericAffinity(column)) return;
  checkCodes(subject, survey.readings.point);
  checkDigits(subject, survey.readings.point);
  if (TEXTUAL_TYPE.test(column.declaredType)) {
    checkTwins(subject);
    return;
  }
  const { typos, gaps, words, nullWords, readings } = survey;
  const texts = Sightings.merged(typos, gaps, words, nullWords, readings.point.misfits, readings.point.grouped);
  warnings.add(
    "not_a_number",
    texts,
    `${texts.inColumn(survey.name)} is not a number, and went in as text.`,
    survey.name,
  );
}

/** The caller asked for numbers, so a cell that is none is refused, and a leading zero is no loss. */
function askedNumbers(subject: Subject): ColumnRule {
  const { survey, type = "numeric", file, warnings } = subject;
  const mark = decimalMark(survey, file, warnings);
  const strays = Sightings.merged(survey.typos, survey.gaps, survey.words, survey.readings[mark].misfits);
  if (strays.count > 0) {
    const problem = `${strays.inColumn(survey.name)} is not ${type === "boolean" ? "true or false" : "a number"}`;
    throw new FormatError(
      strays.describe(`${problem}. Correct it, or set the option "null" if it stands for no value.`),
    );
  }
  checkDigits(subject, survey.readings[mark]);
  warnOfNullWords(survey, warnings);
  const toNumber = numberConverter(survey, mark);
  const convert: Convert = (cell) => {
    const value = toNumber(cell);
    const whole = value instanceof WholeReal ? value.value : value;
    const isWrong = type === "integer" ? storageClass(whole) === "real" : whole !== null && whole !== 0 && whole !== 1;
    if (!isWrong) return value;
    const kind = type === "integer" ? "an integer" : "true or false";
    throw new FormatError(`${shown(cell)} in the column ${shown(survey.name)} is not ${kind}.`);
  };
  return { type: type.toUpperCase(), convert: type === "integer" || type === "boolean" ? convert : toNumber };
}

function declaredNumbers(subject: Subject): Convert {
  const { survey, type, file, warnings } = subject;
  const { name } = survey;
  const mark = decimalMark(survey, file, warnings);
  const reading = survey.readings[mark];
  const mistyped = Sightings.merged(survey.typos, reading.misfits);
  if (mistyped.count > 0 && type !== "text") {
    const problem = `${mistyped.inColumn(name)} is not a number${reading.fits ? "" : ` with a decimal ${mark}`}`;
    const advice = `Correct it, or set the option "types" to ${shown(`${name}:text`)} to store it as text among the numbers.`;
    throw new FormatError(mistyped.describe(`${problem}. ${advice}`));
  }
  if (mark === "comma" && reading.hasFraction) requireNoLists(subject);
  checkCodes(subject, reading);
  checkDigits(subject, reading);
  if (reading.hasFraction) checkTwins(subject);
  warnOfNullWords(survey, warnings);
  const texts = Sightings.merged(survey.gaps, survey.words);
  const advice = 'If it stands for no value, give it as the option "null".';
  const problem = `${texts.inColumn(name)} is not a number, and went in as text. ${advice}`;
  if (type !== "text") warnings.add("not_a_number", texts, problem, name);
  return numberConverter(survey, mark);
}

/** A decimal comma has no place in a column of integers, or in one that is named for a list. */
function requireNoLists({ survey, column, file }: Subject): void {
  const mayBeLists = survey.meaning === "list" || (column?.affinity === "integer" && file.delimiter !== ";");
  if (!mayBeLists || file.decimal !== undefined || survey.signs.isSurelyDecimal) return;
  throw decimalOrList(survey, "declare the column TEXT");
}

function checkCodes({ survey, options, warnings }: Subject, { codes, longestCode, hasFraction }: NumberReading): void {
  if (codes.count === 0) return;
  const { name, meaning } = survey;
  const lost = codes.text[0] === "+" ? "plus" : "leading zero";
  const advice = `Declare the column TEXT to keep it, or set the option "types" to ${shown(`${name}:numeric`)} to drop it.`;
  const mayBePadding =
    longestCode <= PADDED_LENGTH || hasFraction || meaning === "measure" || options.format === "fixed";
  if (meaning === "label" || !mayBePadding) {
    throw new FormatError(
      codes.describe(`${codes.inColumn(name)} would lose its ${lost}, as the column is numeric. ${advice}`),
    );
  }
  warnings.add("number_changed", codes, `${codes.inColumn(name)} lost its ${lost}. ${advice}`, name);
}

function checkDigits({ survey: { name }, column, type, warnings }: Subject, reading: NumberReading): void {
  const { longIntegers, longDecimals, hugeIntegers } = reading;
  const isReal = type === "real" || column?.affinity === "real";
  if (!isReal && longIntegers.count > 0) {
    const problem = `${shown(longIntegers.text)} has more digits than the numeric column ${shown(name)} can keep`;
    throw new FormatError(longIntegers.describe(`${problem}. Declare it TEXT.`));
  }
  const rounded = isReal ? Sightings.merged(longIntegers, longDecimals, hugeIntegers) : longDecimals;
  const problem = `${rounded.inColumn(name)} has more digits than a REAL is sure to keep. A TEXT column would keep them.`;
  warnings.add("number_changed", rounded, problem, name);
}

function checkTwins({ survey: { name, meaning, signs }, warnings }: Subject): void {
  if (meaning === "measure" || signs.isSurelyDecimal) return;
  const problem = `${signs.twins.inColumn(name)} was read as a number, in which a last zero does not count`;
  warnings.add("number_changed", signs.twins, `${problem}. For sections or versions, declare the column TEXT.`, name);
}
