// Finds a delimited file's delimiter and header from its first records.
import { FormatError } from "../format-error.ts";
import { DelimitedReader, type Dialect, type TextCell } from "./delimited-reader.ts";
import { badLine, shown } from "./line-error.ts";
import { isNumberLike } from "./number-cell.ts";
import type { ImportOptions } from "./options.ts";
import { headerKey, isBlank } from "./rows.ts";
import type { TextWindow } from "./text-window.ts";

export interface Layout {
  readonly dialect: Dialect;
  /** The line of the header, or of the first row if there is no header. */
  readonly firstLine: number;
  readonly firstCells: readonly TextCell[];
  /** Whether the writer puts quotes round every text, so that `""` may be all it has for an empty cell. */
  readonly quotesAllText: boolean;
}

interface Sampled {
  readonly cells: readonly TextCell[];
  readonly filled: readonly string[];
  readonly line: number;
  readonly isAllQuoted: boolean;
  readonly followsGap: boolean;
}

/** The file as one delimiter would have it, from its header on. */
interface Reading {
  readonly delimiter: string;
  readonly records: readonly Sampled[];
  readonly titles: readonly Sampled[];
  /** The records that are as wide as the header. */
  readonly fitting: number;
  readonly knownNames: number;
  readonly fault: FormatError | undefined;
}

const DELIMITERS = [",", ";", "\t", "|"];
const SAMPLED_RECORDS = 200;
const SAMPLED_LENGTH = 256 * 1024;
const MAX_TITLE_RECORDS = 20;
/** What a title seldom is: one word that starts in lower case or holds an underscore. */
const COLUMN_NAME = /^(?:\p{Ll}\S*|\S+_\S+)$/u;
/** Excel's own way to name the delimiter, on a line before the header. */
const DELIMITER_LINE = /^"?sep=(.)"?$/i;

/** `known` holds the header keys of the table's columns, if it exists. Returns nothing for a file with no rows. */
export function findLayout(open: () => TextWindow, options: ImportOptions, known: Set<string>): Layout | undefined {
  const declared = DELIMITER_LINE.exec(open().readLine() ?? "")?.[1];
  const given = options.delimiter ?? declared;
  const plain = { quotes: options.quotes ?? true, keepLineEnds: options.keepLineEnds ?? false, spaced: false };
  const readings = (given === undefined ? DELIMITERS : [given]).map((delimiter) => {
    const reader = new DelimitedReader(open().skipLines(declared ? 1 : 0), { ...plain, delimiter });
    return readSample(reader, delimiter, options, known);
  });
  const { delimiter, records, fault } = given === undefined ? choose(readings, options) : readings[0];
  const [first] = records;
  if (first === undefined && fault) throw fault;
  if (first === undefined) return undefined;
  if (options.header === undefined && !options.columns) requireHeader(first, known);
  return {
    dialect: { ...plain, delimiter, spaced: isSpaced(records) },
    firstLine: first.line,
    firstCells: first.cells,
    quotesAllText: first.isAllQuoted,
  };
}

function readSample(reader: DelimitedReader, delimiter: string, options: ImportOptions, known: Set<string>): Reading {
  const all: Sampled[] = [];
  let fault: FormatError | undefined;
  try {
    let followsGap = false;
    for (let length = 0; all.length < SAMPLED_RECORDS && (length < SAMPLED_LENGTH || all.length < 2); ) {
      const cells = reader.next();
      if (cells === undefined) break;
      const filled = cells.filter((cell): cell is string => !isBlank(cell));
      const isAllQuoted = reader.quotedCells >= filled.length;
      if (filled.length > 0) all.push({ cells, filled, line: reader.line, isAllQuoted, followsGap });
      if (filled.length > 0) length += cells.length + filled.join("").length;
      followsGap = filled.length === 0;
    }
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    fault = error;
  }
  const titles = options.skip !== undefined || options.header === false ? 0 : countTitles(all, known);
  const records = all.slice(titles);
  const fitting = records.filter(({ cells }) => cells.length === records[0].cells.length).length;
  return {
    delimiter,
    records,
    titles: all.slice(0, titles),
    fitting,
    knownNames: countKnown(records[0], known),
    fault,
  };
}

function countKnown(record: Sampled | undefined, known: Set<string>): number {
  return record?.filled.filter((cell) => known.has(headerKey(cell))).length ?? 0;
}

function countTitles(records: readonly Sampled[], known: Set<string>): number {
  const top = records.slice(0, MAX_TITLE_RECORDS);
  const matches = top.map((record) => countKnown(record, known));
  const most = Math.max(0, ...matches);
  if (most > 0) return matches.indexOf(most);
  const first = top.findIndex(({ cells, filled }) => filled.length > 1 || (cells.length > 1 && isBlank(cells[0])));
  if (first < 0) return 0;
  // A title may have several cells, but then the real header must stand out from the rows below it.
  for (let index = first + 1; index < top.length; index++) {
    if (standsOut(top[index], records.slice(index + 1), top.slice(first, index))) return index;
  }
  return first;
}

function standsOut(header: Sampled, below: readonly Sampled[], above: readonly Sampled[]): boolean {
  const rows = below.filter(({ cells }) => cells.length === header.cells.length);
  if (rows.length * 2 <= below.length || header.filled.some(isNumberLike)) return false;
  // Where the first line is as wide as the rest, it is a header with unnamed columns unless its blanks are padding.
  if (above.some(({ cells }) => cells.length >= header.cells.length && isBlank(cells[0]))) return false;
  const headsNumbers = header.cells.some((_, column) => rows.every(({ cells }) => isNumberLike(cells[column] ?? "")));
  const isWider = above.every(({ filled }) => filled.length < header.filled.length);
  if (isWider) return header.followsGap || headsNumbers || above.every(isProse);
  if (isProse(header) || !above.every(isProse)) return false;
  // A header can have spaces after its commas too, so one sign of a title is not enough.
  const isSetApart = header.followsGap && !rows.some(({ followsGap }) => followsGap);
  return [headsNumbers, isSetApart, above.every(hasPhrase)].filter(Boolean).length >= 2;
}

/** Whether each delimiter has a space after it, as a comma in a sentence has. */
function isProse({ filled }: Sampled): boolean {
  return filled.slice(1).every((cell) => cell.startsWith(" "));
}

function hasPhrase({ filled }: Sampled): boolean {
  return filled.some((cell) => /\S \S|^ \d/.test(cell));
}

function choose(readings: readonly Reading[], options: ImportOptions): Reading {
  const tables = readings.filter(isTable);
  if (tables.length === 0) return singleColumn(readings, options);
  const measures = (reading: Reading): number[] => [
    reading.knownNames,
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
  if (second === undefined || compare(best, second) !== 0) return unlessOneColumn(best);
  const both = `${shown(best.delimiter)} and ${shown(second.delimiter)}`;
  throw badLine(best.records[0].line, `both ${both} could separate the columns. Set the option "delimiter".`);
}

/** One column of `Lee, Ann` and the like looks like a title over two, and would lose its header and its first row. */
function unlessOneColumn(reading: Reading): Reading {
  const { delimiter, titles, records, knownNames } = reading;
  const [header, ...rows] = records;
  const isSetApart =
    header.followsGap || titles.some(({ cells, followsGap }, at) => cells.length > 1 || (at > 0 && followsGap));
  if (titles.length === 0 || isSetApart || knownNames > 0 || delimiter === "\t" || header.isAllQuoted) return reading;
  const headsNumbers = (name: TextCell, column: number): boolean =>
    !isNumberLike(name ?? "") && rows.length > 0 && rows.every(({ cells }) => isNumberLike(cells[column] ?? ""));
  if (header.cells.some(headsNumbers)) return reading;
  const isRagged = rows.some(({ cells }) => cells.length !== header.cells.length);
  const recurs = rows.some(({ cells }) =>
    cells.some((cell, column) => !isBlank(cell) && cell === header.cells[column]),
  );
  if (!isProse(header) && !isRagged && !recurs && !COLUMN_NAME.test(titles[0].filled[0])) return reading;
  const problem = `${shown(titles[0].filled[0])} may be a title, or the header of one column that holds ${shown(delimiter)}`;
  const advice = `Set the option "skip" to ${header.line - 1} for a title, or "delimiter" to tab for one column.`;
  throw badLine(titles[0].line, `${problem}. ${advice}`);
}

function isTable({ records, titles, fitting }: Reading): boolean {
  if (records.length === 0 || records[0].cells.length < 2) return false;
  // Under a lone name, `1,5` is a number and not the header of two columns.
  const isNumbers = records.every(({ cells }) => isNumberLike(cells.join(",")));
  return titles.length === 0 || (fitting * 2 > records.length && !isNumbers && (fitting > 1 || titles.length === 1));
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

/** Taking a row for the header would lose it without a word. Years and the like may head later columns. */
function requireHeader(first: Sampled, known: Set<string>): void {
  const isData = (cell: string, index: number): boolean => isNumberLike(cell) && (index === 0 || /[.,]/.test(cell));
  const number = first.cells.find((cell, index) => cell !== null && isData(cell, index));
  if (!number || countKnown(first, known) > 0) return;
  const problem = `${shown(number)} is a number, so this may be a row and not the header`;
  throw badLine(first.line, `${problem}. Set the option "header" to true or false.`);
}
