// Finds a delimited file's delimiter and header from its first records.
import { FormatError } from "../../format-error.ts";
import { isNumberLike } from "../cells/number-cell.ts";
import { badLine, shown } from "../line-error.ts";
import type { ImportOptions } from "../options.ts";
import { isBlank } from "../rows.ts";
import type { TextWindow } from "../text/text-window.ts";
import type { Warnings } from "../warnings.ts";
import { DelimitedReader, type Dialect, type TextCell } from "./delimited-reader.ts";
import { findDataCell, hasHeading, headsValues, repeatsHeader } from "./header-signs.ts";
import { cellsOf, countKnown, countTitles, type Sampled, settleTitles } from "./titles.ts";

export interface Layout {
  readonly dialect: Dialect;
  /** The line of the header, or of the first row if there is no header. */
  readonly firstLine: number;
  readonly firstCells: readonly TextCell[];
  readonly hasHeader: boolean;
  /** Whether the first cells are unlike the values below them, so that a row which repeats them cannot be data. */
  readonly headsValues: boolean;
  /** Whether the writer puts quotes round every text, so that `""` may be all it has for an empty cell. */
  readonly quotesAllText: boolean;
}

/** The file as one delimiter would have it, from its header on. */
interface Reading {
  readonly delimiter: string;
  readonly records: readonly Sampled[];
  readonly titles: readonly Sampled[];
  /** The records that are as wide as the header. */
  readonly fitting: number;
  readonly knownNames: number;
  /** Whether some cells are in quotes, and no quote is out of place. */
  readonly isWellQuoted: boolean;
  readonly hasStrayQuotes: boolean;
  readonly fault: FormatError | undefined;
}

const DELIMITERS = [",", ";", "\t", "|"];
const RARE_DELIMITERS = [" ", ":", "~", "^", "\x01", "\x1f"];
const SAMPLED_RECORDS = 200;
const SAMPLED_LENGTH = 256 * 1024;
/** Excel's own way to name the delimiter, on a line before the header. */
const DELIMITER_LINE = /^"?sep=(.)"?$/i;

/** `known` holds the header keys of the table's columns, if it exists. Returns nothing for a file with no rows. */
export function findLayout(
  open: () => TextWindow,
  options: ImportOptions,
  known: Set<string>,
  warnings: Warnings,
): Layout | undefined {
  const declared = DELIMITER_LINE.exec(open().readLine() ?? "")?.[1];
  const given = options.delimiter ?? declared;
  const plain = { quotes: options.quotes ?? true, keepLineEnds: options.keepLineEnds ?? false, spaced: false };
  const readings = (given === undefined ? DELIMITERS : [given]).map((delimiter) => {
    const reader = new DelimitedReader(open().skipLines(declared ? 1 : 0), { ...plain, delimiter });
    return readSample(reader, delimiter, options, known);
  });
  const reading = given === undefined ? choose(readings, options) : readings[0];
  const { delimiter, titles, knownNames, fault } = reading;
  const all = [...titles, ...reading.records];
  if (all.length === 0 && fault) throw fault;
  if (all.length === 0) return undefined;
  const isSettled = !mayHaveTitle(options) || knownNames > 0 || options.columns !== undefined;
  const records = all.slice(
    isSettled ? titles.length : settleTitles(all, titles.length, given ? undefined : delimiter, warnings),
  );
  const [first, ...rows] = records;
  if (given === undefined) warnOfOtherDelimiter(records, warnings);
  return {
    dialect: { ...plain, delimiter, spaced: isSpaced(records) },
    firstLine: first.line,
    firstCells: first.cells,
    hasHeader: hasHeader(records, options, known),
    headsValues: headsValues(first.cells, cellsOf(rows)),
    quotesAllText: first.isAllQuoted,
  };
}

function mayHaveTitle({ skip, header }: ImportOptions): boolean {
  return skip === undefined && header !== false;
}

function readSample(reader: DelimitedReader, delimiter: string, options: ImportOptions, known: Set<string>): Reading {
  const all: Sampled[] = [];
  let fault: FormatError | undefined;
  let hasQuotes = false;
  try {
    let followsGap = false;
    for (let length = 0; all.length < SAMPLED_RECORDS && (length < SAMPLED_LENGTH || all.length < 2); ) {
      const cells = reader.next();
      if (cells === undefined) break;
      const filled = cells.filter((cell): cell is string => !isBlank(cell));
      const isAllQuoted = reader.quotedCells >= filled.length;
      if (filled.length > 0) all.push({ cells, filled, line: reader.line, isAllQuoted, followsGap });
      if (filled.length > 0) length += cells.length + filled.join("").length;
      followsGap = filled.length === 0 && !reader.isNullRow;
      hasQuotes ||= reader.quotedCells > 0;
    }
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    fault = error;
  }
  const titles = mayHaveTitle(options) ? countTitles(all, known) : 0;
  const records = all.slice(titles);
  const fitting = records.filter(({ cells }) => cells.length === records[0].cells.length).length;
  return {
    delimiter,
    records,
    titles: all.slice(0, titles),
    fitting,
    knownNames: countKnown(records[0], known),
    isWellQuoted: hasQuotes && reader.strayQuotes === 0 && fault === undefined,
    hasStrayQuotes: reader.strayQuotes > 0,
    fault,
  };
}

function choose(readings: readonly Reading[], options: ImportOptions): Reading {
  // Tabs and line ends inside quotes look like a table to a reading that takes the quotes for text.
  const isQuoted = readings.some((it) => it.isWellQuoted && it.titles.length === 0 && it.fitting === it.records.length);
  const tables = readings.filter((reading) => isTable(reading) && !(isQuoted && reading.hasStrayQuotes));
  if (tables.length === 0) return singleColumn(readings, options);
  const measures = (reading: Reading): number[] => [
    reading.knownNames,
    Number(hasCredibleHeader(reading)),
    reading.fitting,
    Number(reading.delimiter === "\t"),
    Number(reading.delimiter !== "|"),
    shareOfNumbers(reading),
    reading.records[0].cells.length,
  ];
  const compare = (left: Reading, right: Reading): number => {
    const other = measures(left);
    return measures(right).reduce((order, measure, index) => order || measure - other[index], 0);
  };
  const [best, second] = tables.toSorted(compare);
  if (second === undefined || compare(best, second) !== 0) return best;
  const both = `${shown(best.delimiter)} and ${shown(second.delimiter)}`;
  throw badLine(best.records[0].line, `both ${both} could separate the columns. Set the option "delimiter".`);
}

/** Decimal commas can split a file of semicolons just as evenly, but they leave it no header. */
function hasCredibleHeader({ records, fitting }: Reading): boolean {
  const [header, ...rows] = cellsOf(records);
  const isNamed = hasHeading(header) || headsValues(header, rows);
  return fitting * 2 > records.length && isNamed && findDataCell(header, rows) === undefined;
}

function isTable({ records, titles, fitting }: Reading): boolean {
  if (records.length === 0 || records[0].cells.length < 2) return false;
  // Under a lone name, `1,5` is a number and not the header of two columns.
  const isNumbers = records.every(({ cells }) => isNumberLike(cells.join(",")));
  const isPadded = titles.every(({ cells }) => cells.length === records[0].cells.length);
  return (
    titles.length === 0 ||
    (fitting * 2 > records.length && !isNumbers && (fitting > 1 || titles.length === 1 || isPadded))
  );
}

/** Any delimiter that the file lacks will do. */
function singleColumn(readings: readonly Reading[], { format }: ImportOptions): Reading {
  const whole = readings.filter(({ records }) => records.every(({ cells }) => cells.length === 1));
  const [usual] = readings.filter(({ delimiter }) => delimiter === (format === "tsv" ? "\t" : ","));
  return whole.includes(usual) ? usual : (whole[0] ?? usual);
}

function shareOfNumbers({ records }: Reading): number {
  const cells = records.flatMap(({ filled }) => filled);
  return cells.filter(isNumberLike).length / cells.length;
}

function isSpaced(records: readonly Sampled[]): boolean {
  const later = records.flatMap(({ cells }) => cells.slice(1)).filter((cell) => cell !== null);
  const unquoted = records.length > 1 && records[0].cells.slice(1).every((cell) => cell?.startsWith(" "));
  return unquoted && later.filter((cell) => cell.startsWith(" ")).length * 4 >= later.length * 3;
}

/** Taking a row for the header would lose it without a word, and taking the header for a row would add one. */
function hasHeader([first, ...rest]: readonly Sampled[], options: ImportOptions, known: Set<string>): boolean {
  const { header, columns } = options;
  if (header !== undefined) return header;
  const rows = cellsOf(rest);
  const advice = 'Set the option "header" to true or false.';
  if (columns) {
    if (repeatsHeader(columns, first.cells)) return true;
    if (!hasHeading(first.cells) || !headsValues(first.cells, rows) || findDataCell(first.cells, rows)) return false;
    throw badLine(
      first.line,
      `this looks like a header, though its names are not those of the option "columns". ${advice}`,
    );
  }
  const data = countKnown(first, known) > 0 ? undefined : findDataCell(first.cells, rows);
  if (data === undefined) return true;
  throw badLine(first.line, `${shown(data.cell)} is ${data.what}, so this may be a row and not the header. ${advice}`);
}

/** A file with a delimiter that is not looked for loads as one column. */
function warnOfOtherDelimiter(records: readonly Sampled[], warnings: Warnings): void {
  if (records.some(({ cells }) => cells.length > 1)) return;
  for (const delimiter of RARE_DELIMITERS) {
    const [header, ...rows] = records.map(({ filled }) => filled[0].split(delimiter).filter(Boolean));
    const isWide = header.length > (delimiter === " " ? 2 : 1) && rows.every(({ length }) => length === header.length);
    if (!isWide || !headsValues(header, rows)) continue;
    const problem = `the file was read as one column, though ${shown(delimiter)} seems to separate several`;
    warnings.add("layout", records[0].line, `${problem}. The option "delimiter" says what does.`);
  }
}
