// The type of a column that nobody has declared. It is numeric only if that damages none of its cells.

import { shown } from "../line-error.ts";
import { Sightings, type Warnings } from "../warnings.ts";
import { blobRule, type ColumnRule, numberConverter, textRule } from "./cell-values.ts";
import type { ColumnSurvey } from "./column-survey.ts";
import { type Conventions, decimalMark, decimalOrList, holdsCodes, roleOfCommas } from "./decimal-mark.ts";
import type { NumberReading } from "./number-reading.ts";

/** A number in which a letter stands for the digit that it looks like, or a mark comes twice. */
const NEAR_NUMBER = /^(?=.*\d)[-+]?[\dOolI.,]+$/;
/** A house number, a seat or a size, which belongs among plain numbers. */
const LETTERED = /^\d+[ /-]?\p{L}$|^\d+[/-]\d+$|^\d+\+$/u;
/** Among this many times as many numbers, any text is worth a warning. */
const NUMBERS_PER_STRAY = 4;

export function guessRule(survey: ColumnSurvey, file: Conventions, warnings: Warnings): ColumnRule {
  const { name, numbers, texts, blobs, formulas, readings } = survey;
  if (numbers === 0) {
    if (texts === 0 || survey.nullWords.count + survey.infinities.count > 0) return textRule(file);
    if (formulas === texts) return { type: "TEXT", convert: (cell) => cell.trim().slice(2, -1) || file.emptyText };
    if (survey.amounts.count > 0 && survey.amounts.count + survey.gaps.count === texts) warnOfAmounts(survey, warnings);
    return blobs === texts ? blobRule(file) : { ...textRule(file), type: survey.typeOfTexts };
  }
  if (texts > 0) return keptAsText(survey, strayTexts(survey), file, warnings);
  if (isSurelyText(survey, file)) return textRule(file);
  const mark = decimalMark(survey, file, warnings);
  const reading = readings[mark];
  if (!reading.fits) {
    return keptAsText(survey, reading.misfits.count * 2 <= numbers ? reading.misfits : undefined, file, warnings);
  }
  const isList = mark === "comma" && reading.hasFraction && !file.decimal && areLists(survey, file);
  if (isList || areCodes(survey, reading, file)) return textRule(file);
  const [doubtful, problem] = doubtAbout(survey, reading, file) ?? [];
  if (doubtful) {
    const outcome = `so the column is kept as text. Set the option "types" to ${shown(`${name}:numeric`)} for numbers.`;
    warnings.add("kept_as_text", doubtful, `${doubtful.inColumn(name)} ${problem}, ${outcome}`, name);
    return textRule(file);
  }
  warnOfNullWords(survey, warnings);
  const type = survey.infinities.count > 0 && reading.type === "INTEGER" ? "NUMERIC" : reading.type;
  return { type, convert: numberConverter(survey, mark) };
}

function warnOfAmounts({ name, amounts }: ColumnSurvey, warnings: Warnings): void {
  const problem = `${amounts.inColumn(name)} has a currency sign, so the column is kept as text, which sum() misreads`;
  warnings.add(
    "kept_as_text",
    amounts,
    `${problem}. Set the option "types" to ${shown(`${name}:real`)} for numbers.`,
    name,
  );
}

export function warnOfNullWords({ name, nullWords }: ColumnSurvey, warnings: Warnings): void {
  const advice = `Set the option "null" to ${shown(nullWords.text)} to read it so in every column.`;
  warnings.add("read_as_null", nullWords, `${nullWords.inColumn(name)} was read as NULL. ${advice}`, name);
}

/** The texts in a column of numbers, if they look like mistakes and not like codes of the same kind. */
export function strayTexts(survey: ColumnSurvey): Sightings | undefined {
  const { numbers, texts, typos, gaps, words, readings, meaning } = survey;
  const strays = Sightings.merged(typos, gaps, words);
  if (numbers === 0 || readings.point.codes.count > 0 || (holdsCodes(survey) && gaps.count < texts)) return undefined;
  const hasAmounts = meaning === "measure" || readings.point.hasReal || readings.comma.hasFraction;
  if (gaps.count === texts || (numbers >= texts && (hasAmounts || NEAR_NUMBER.test(typos.text)))) return strays;
  return numbers >= NUMBERS_PER_STRAY * texts && !LETTERED.test(strays.text) ? strays : undefined;
}

function keptAsText(
  survey: ColumnSurvey,
  strays: Sightings | undefined,
  file: Conventions,
  warnings: Warnings,
): ColumnRule {
  const { name, gaps } = survey;
  if (strays === undefined) return textRule(file);
  const remedy = gaps.count > 0 ? `set the option "null" to ${shown(gaps.text)}` : "correct the cell";
  const advice = `For numbers, ${remedy}. For text, set the option "types" to ${shown(`${name}:text`)}.`;
  const problem = `${strays.inColumn(name)} is not a number like the others, so the whole column is kept as text`;
  warnings.add("not_a_number", strays, `${problem}. ${advice}`, name);
  return textRule(file);
}

/** Whether the cells are text with either decimal mark, so that there is no need to ask which the file has. */
function isSurelyText(survey: ColumnSurvey, file: Conventions): boolean {
  const { readings, signs, meaning, numbers, dressedNumbers } = survey;
  const { point, comma } = readings;
  if (point.codes.count > 0 || comma.codes.count > 0 || point.longIntegers.count > 0) return true;
  // `(12,34)` with no plain number beside it is as likely a pair.
  if (dressedNumbers === numbers && meaning !== "measure") return true;
  if (!holdsCodes(survey)) return false;
  const hasMarks = point.grouped.count > 0 || !point.fits || survey.doubts.count > 0;
  return file.decimal === "comma" ? !comma.fits : signs.isPadded || hasMarks;
}

function areLists(survey: ColumnSurvey, file: Conventions): boolean {
  const role = roleOfCommas(survey, file);
  if (role !== "unsure") return role === "list";
  throw decimalOrList(survey, `"types" to ${shown(`${survey.name}:text`)}`);
}

/** `+44` is a dialling code, `12E3` a part number, `10.200.100.100` an address and `555 123 456` a telephone. */
function areCodes(survey: ColumnSurvey, reading: NumberReading, file: Conventions): boolean {
  const isSigned = survey.hasNegative || reading.hasFraction || survey.meaning === "measure";
  if ((reading.hasPlusInteger && !isSigned) || (reading.hasBareExponent && !reading.hasReal)) return true;
  if (!hasBareGroups(survey, reading, file) || reading.grouped.text.includes(",")) return false;
  return !((reading.hasShortGroup || survey.doubts.count > 0) && survey.hasVariedLengths);
}

/** Whether the cells have groups of three digits, and nothing but their shape says that those are thousands. */
function hasBareGroups({ meaning }: ColumnSurvey, reading: NumberReading, file: Conventions): boolean {
  return reading.grouped.count > 0 && !reading.hasFraction && meaning !== "measure" && file.decimal === undefined;
}

/** The cells that may well be numbers, but that would lose something as numbers. */
function doubtAbout(survey: ColumnSurvey, reading: NumberReading, file: Conventions): [Sightings, string] | undefined {
  const { twins, isSurelyDecimal } = survey.signs;
  const long = Sightings.merged(reading.longIntegers, reading.longDecimals);
  if (long.count > 0) return [long, "has more digits than a number can keep"];
  const hasCommaGroups = hasBareGroups(survey, reading, file) && reading.grouped.text.includes(",");
  if (hasCommaGroups && !reading.hasShortGroup) return [reading.grouped, "may be a list"];
  const mayBeSections = twins.count > 0 && !isSurelyDecimal && survey.meaning !== "measure" && reading.hasFraction;
  return mayBeSections ? [twins, "may be a section or a version, whose last zero counts"] : undefined;
}
