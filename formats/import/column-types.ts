// Decides, once the whole file has been surveyed, what each column's cells mean.

import type { Column } from "../../engine/schema/objects.ts";
import { real, type Value } from "../../engine/values/value.ts";
import { FormatError } from "../format-error.ts";
import { fromHex } from "../hex.ts";
import { type ColumnSurvey, type ColumnType, SMALL_INTEGER } from "./column-survey.ts";
import { badLine, shown } from "./line-error.ts";
import { exactNumber, spell } from "./number-cell.ts";
import type { DecimalMark } from "./options.ts";

/** What the file as a whole says about its cells. */
export interface Conventions {
  /** The caller's word. */
  readonly decimal: DecimalMark | undefined;
  /** The marks that some column of numbers uses beyond doubt. */
  readonly proven: readonly DecimalMark[];
  readonly isCommaSeparated: boolean;
  readonly emptyText: "" | null;
}

export interface ColumnRule {
  readonly type: ColumnType;
  readonly convert: (cell: string) => Value;
}

const MARKS: readonly DecimalMark[] = ["point", "comma"];
const PLAIN_REAL = /^-?\d{1,15}\.\d{1,20}$/;
const BOOLEAN_TYPE = /^bool(?:ean)?$/i;
/** As spreadsheets and Postgres write them. Left as text, each would count as false. */
const TRUTH_VALUES: ReadonlyMap<string, number> = new Map(Object.entries({ true: 1, t: 1, false: 0, f: 0 }));

export function provenMarks(surveys: readonly ColumnSurvey[]): DecimalMark[] {
  return MARKS.filter((mark) =>
    surveys.some(({ hasText, readings }) => !hasText && readings[mark].fits && readings[mark].isProven),
  );
}

export function isNumeric(column: Column | undefined): boolean {
  return column !== undefined && column.affinity !== "text" && column.affinity !== "blob";
}

/** `column` is the one that takes the cells, if the table exists. */
export function ruleFor(name: string, survey: ColumnSurvey, column: Column | undefined, file: Conventions): ColumnRule {
  const asText: ColumnRule = { type: "TEXT", convert: (cell) => cell || file.emptyText };
  if (column?.affinity === "text") return asText;
  if (column && /blob/i.test(column.declaredType)) {
    return { type: "BLOB", convert: (cell) => hexBlob(cell) ?? asText.convert(cell) };
  }
  if (isNumeric(column)) {
    const mark = decimalMark(name, survey, file);
    const asNumber = (cell: string): Value => toNumber(cell, mark, column?.affinity === "real");
    if (!BOOLEAN_TYPE.test(column?.declaredType ?? "")) return { type: "NUMERIC", convert: asNumber };
    return { type: "NUMERIC", convert: (cell) => TRUTH_VALUES.get(cell.trim().toLowerCase()) ?? asNumber(cell) };
  }
  const { point, comma } = survey.readings;
  if (survey.hasText || !survey.hasNumber || (point.type === "TEXT" && comma.type === "TEXT")) return asText;
  const mark = decimalMark(name, survey, file);
  const type = survey.readings[mark].type;
  if (type === "TEXT" || (file.decimal === undefined && mayBeNoNumbers(survey, mark, file))) return asText;
  return { type, convert: (cell) => toNumber(cell, mark, false) };
}

function decimalMark(name: string, { readings, doubt }: ColumnSurvey, file: Conventions): DecimalMark {
  if (file.decimal) return file.decimal;
  const { point, comma } = readings;
  if (doubt === undefined || point.fits !== comma.fits) return point.fits || !comma.fits ? "point" : "comma";
  // `1.234` is an ordinary number, unless this is a file of decimal commas.
  const hasCommas = comma.hasFraction;
  if (!hasCommas && !file.proven.includes("comma")) return "point";
  if (hasCommas && point.fits && file.proven.length === 1) return file.proven[0];
  const problem = `${shown(doubt.cell)} in the column ${shown(name)} could have a decimal mark or a thousands mark`;
  throw badLine(doubt.line, `${problem}. Set the option "decimal" to point or comma.`);
}

/** `10.200.100.100` is an address, `555 123 456` a telephone, and `"1,2"` a list in a file of decimal points. */
function mayBeNoNumbers({ readings }: ColumnSurvey, mark: DecimalMark, file: Conventions): boolean {
  if (readings[mark].isGrouped && !readings[mark].hasFraction) return true;
  return mark === "comma" && file.isCommaSeparated && file.proven.includes("point");
}

/** What is no number stays text, as it does in SQLite. */
function toNumber(cell: string, mark: DecimalMark, mayRound: boolean): Value {
  if (SMALL_INTEGER.test(cell)) return Number(cell);
  if (mark === "point" && PLAIN_REAL.test(cell)) return real(Number(cell));
  const trimmed = cell.trim();
  if (trimmed === "") return null;
  const plain = spell(trimmed, mark)?.plain;
  if (plain === undefined) return /^-?Infinity$/.test(trimmed) ? Number(trimmed) : cell;
  const value = exactNumber(plain.replace(/^([+-]?)0+(?=\d)/, "$1"));
  if (value !== undefined) return value;
  if (mayRound || /[.e]/i.test(plain)) return real(Number(plain));
  throw new FormatError(`${shown(trimmed)} has more digits than a numeric column can keep. Declare it TEXT.`);
}

/** A blob as Postgres and our own CSV write it. */
function hexBlob(cell: string): Uint8Array | undefined {
  return /^\\x/i.test(cell) ? fromHex(cell.slice(2)) : undefined;
}
