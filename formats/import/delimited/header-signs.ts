// What tells a header from a row: a header's cells are unlike the cells below them, and a row's are like them.
import { NO_NUMBER } from "../cells/cell-forms.ts";
import { isHeading, meaningOf } from "../cells/column-names.ts";
import { isNumberLike } from "../cells/number-cell.ts";
import { headerKey } from "../rows.ts";
import type { TextCell } from "./delimited-reader.ts";

type Cells = readonly TextCell[];

const KINDS: readonly (readonly [string, RegExp])[] = [
  ["true or false", /^(?:true|false)$/i],
  ["an email address", /^[^\s@]+@[^\s@]+\.\p{L}+$/u],
  ["a URL", /^https?:\/\/\S+$/i],
  ["a UUID", /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i],
];
const NUMBER = "a number";
const YEAR = /^(?:1[89]|2[01])\d\d$/;
/** Dates, times and codes have this many digits at least, and names such as `Q1` and `line2` have fewer. */
const FEWEST_CODE_DIGITS = 3;
const MAX_CODE_LENGTH = 40;
/** A row may well hold 1, 2 and 3, and seldom goes on to 5. */
const SURE_COUNT = 5;

/** What kind of value a trimmed cell is, unless it is plain words. Dates and codes are told by their shape. */
function kindOf(cell: string): string | undefined {
  if (isNumberLike(cell.replace(/^[$€£¥]|[€%]$/, ""))) return NUMBER;
  const named = KINDS.find(([, pattern]) => pattern.test(cell));
  if (named || cell.length > MAX_CODE_LENGTH || cell.replace(/\D/g, "").length < FEWEST_CODE_DIGITS) return named?.[0];
  return cell.replace(/\p{L}+/gu, "a").replace(/\d+/g, "9");
}

export function repeatsHeader(header: Cells, row: Cells): boolean {
  return header.every((name, at) => headerKey(name ?? "") === headerKey(row[at] ?? ""));
}

/** Each column's first cell, and the cells below it that hold a value. */
function columnsOf(first: Cells, rows: readonly Cells[]): { top: string; below: string[] }[] {
  const others = rows.filter((row) => !repeatsHeader(first, row));
  return first.map((cell, at) => ({
    top: cell?.trim() ?? "",
    below: others.map((row) => row[at]?.trim() ?? "").filter((it) => it !== "" && !NO_NUMBER.test(it)),
  }));
}

/** Whether some cell is a word that stands over nothing but numbers, dates or the like. */
export function headsValues(first: Cells, rows: readonly Cells[]): boolean {
  return columnsOf(first, rows).some(
    ({ top, below }) => top !== "" && !NO_NUMBER.test(top) && !kindOf(top) && below.length > 0 && below.every(kindOf),
  );
}

export function hasHeading(cells: Cells): boolean {
  return cells.some((cell) => cell !== null && isHeading(cell.trim()));
}

/** A cell that makes the first record look like a row, and what it is. */
export function findDataCell(first: Cells, rows: readonly Cells[]): { cell: string; what: string } | undefined {
  const columns = columnsOf(first, rows);
  const isNamed = hasHeading(first);
  const isHeaded = headsValues(first, rows);
  const numbers = columns.filter(({ top }) => kindOf(top) === NUMBER);
  const areNumbersNames =
    (isNamed && isHeaded) ||
    isScale(columns[0].top, numbers) ||
    areNames(numbers, isNamed || isHeaded || columns[0].top === "");
  for (const [at, { top, below }] of columns.entries()) {
    const kind = kindOf(top);
    const isAlike = below.filter((cell) => kindOf(cell) === kind).length * 2 >= below.length;
    if (kind === NUMBER) {
      if (!areNumbersNames && (isAlike || at === 0 || /[.,]/.test(top))) return { cell: top, what: NUMBER };
    } else if (!isHeaded && below.length > 0) {
      if (kind !== undefined && isAlike) return { cell: top, what: "like the cells below it" };
      if (!isNamed && top.length > 1 && below.includes(top))
        return { cell: top, what: "also among the cells below it" };
    }
  }
  return undefined;
}

/** Whether rising numbers follow a name for the rows, as in `product,100,250,500`. */
function isScale(corner: string, numbers: readonly { top: string }[]): boolean {
  const values = numbers.map(({ top }) => Number(top));
  const isRising = values.length > 1 && values.every((value, at) => at === 0 || value > values[at - 1]);
  return isRising && !corner.includes(" ") && isHeading(corner) && meaningOf(corner) !== "measure";
}

/** Whether the numbers in a first record are the years or the serial numbers that head the columns of a wide table. */
function areNames(numbers: readonly { top: string; below: string[] }[], hasOtherSign: boolean): boolean {
  const values = numbers.map(({ top }) => Number(top));
  const below = numbers.flatMap((column) => column.below);
  if (numbers.every(({ top }) => YEAR.test(top))) {
    const steps = new Set(values.slice(1).map((year, at) => Math.sign(year - values[at])));
    const isSeries = steps.size === 1 && !steps.has(0);
    const areYearsBelow = below.length > 0 && below.every((cell) => YEAR.test(cell));
    return hasOtherSign || (isSeries && !areYearsBelow) || !below.some((cell) => /^\d{4}$/.test(cell));
  }
  const isCount = values[0] <= 1 && values.every((value, at) => value === values[0] + at);
  return isCount && values.length >= (hasOtherSign ? 2 : SURE_COUNT);
}
