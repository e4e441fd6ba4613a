// Decides whether the points and commas in a column's cells are decimal marks, thousands marks or neither.
import { FormatError } from "../../format-error.ts";
import type { DecimalMark } from "../options.ts";
import { Sightings, type Warnings } from "../warnings.ts";
import type { ColumnSurvey } from "./column-survey.ts";

/** What the file as a whole says about its cells. */
export interface Conventions {
  /** The caller's word. */
  readonly decimal: DecimalMark | undefined;
  /** The marks that some column of numbers uses beyond doubt. */
  readonly proven: readonly DecimalMark[];
  readonly delimiter: string | undefined;
  readonly emptyText: "" | null;
}

export function provenMarks(surveys: readonly ColumnSurvey[], delimiter: string | undefined): DecimalMark[] {
  const witnesses = (mark: DecimalMark): ColumnSurvey[] =>
    surveys.filter(
      (it) =>
        it.texts + it.readings.point.codes.count === 0 &&
        !holdsCodes(it) &&
        it.readings[mark].fits &&
        it.readings[mark].isProven,
    );
  const points: DecimalMark[] = witnesses("point").some(({ signs }) => signs.twins.count === 0) ? ["point"] : [];
  const hasCommas = witnesses("comma").some((it) => roleOfCommas(it, { delimiter, proven: points }) === "decimal");
  return hasCommas ? [...points, "comma"] : points;
}

/** Whether the column's name says that its cells are no amounts, and nothing firmer says that they are. */
export function holdsCodes({ meaning, expected }: ColumnSurvey): boolean {
  return !expected.isNumeric && (meaning === "label" || meaning === "list");
}

/** Whether cells such as `1,2` are decimal numbers or lists. */
export function roleOfCommas(
  { meaning, expected, signs, readings, hasSmallInteger }: ColumnSurvey,
  { delimiter, proven }: Pick<Conventions, "delimiter" | "proven">,
): "decimal" | "list" | "unsure" {
  const isSure =
    expected.isNumeric || meaning === "measure" || signs.isSurelyDecimal || readings.comma.grouped.count > 0;
  // Spreadsheets put semicolons between cells just where the comma is the decimal mark.
  if (isSure || delimiter === ";" || proven.includes("comma")) return "decimal";
  if (proven.includes("point")) return "list";
  const isRegular = delimiter === "," ? signs.areCents && !hasSmallInteger : !signs.isRagged;
  return isRegular ? "decimal" : "unsure";
}

export function decimalOrList({ name, readings, doubts }: ColumnSurvey, remedyForLists: string): FormatError {
  const cells = Sightings.merged(readings.point.misfits, doubts);
  const advice = `Set the option "decimal" to comma for numbers, or ${remedyForLists} for lists.`;
  return new FormatError(cells.describe(`${cells.inColumn(name)} could be a decimal number or a list. ${advice}`));
}

/** The mark with which the column's numbers are read. Where a cell could be a thousand times off, it refuses. */
export function decimalMark(survey: ColumnSurvey, file: Conventions, warnings: Warnings): DecimalMark {
  const { readings, doubts, name } = survey;
  const { point, comma } = readings;
  if (file.decimal) return file.decimal;
  if (doubts.count === 0 || !point.fits || !comma.fits) {
    return point.misfits.count <= comma.misfits.count ? "point" : "comma";
  }
  if (comma.hasFraction && file.proven.length === 1) return file.proven[0];
  // `1.200` beside `7` is a count, where the file's other numbers have decimal commas.
  if (survey.hasSmallInteger && file.proven.join() === "comma") return "comma";
  // A program that printed 12.5 as `12.500` would have printed 950 as `950.000`.
  const isUneven = survey.signs.isPadded && survey.hasHundreds;
  if (!comma.hasFraction && !mayGroupWithPoints(isUneven, file)) {
    const problem = `${doubts.inColumn(name)} was read with a decimal point. If it is a thousands mark, set the option "decimal" to comma.`;
    if (isUneven && !file.proven.includes("point")) warnings.add("number_changed", doubts, problem, name);
    return "point";
  }
  const problem = `${doubts.inColumn(name)} could have a decimal mark or a thousands mark`;
  throw new FormatError(doubts.describe(`${problem}. Set the option "decimal" to point or comma.`));
}

/** `1.234` is an ordinary number, unless the file or the column shows signs of a country that writes 1234 so. */
function mayGroupWithPoints(isUneven: boolean, { proven, delimiter }: Conventions): boolean {
  const hasPoints = proven.includes("point");
  return (
    proven.includes("comma") ||
    (delimiter === ";" ? isUneven || !hasPoints : isUneven && !hasPoints && delimiter !== ",")
  );
}
