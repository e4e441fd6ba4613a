// Tells the lines of a title from the header below them. A wrong guess either way would lose a row or gain one.
import { isHeading } from "../cells/column-names.ts";
import { isNumberLike } from "../cells/number-cell.ts";
import { badLine, shown } from "../line-error.ts";
import { headerKey, isBlank } from "../rows.ts";
import type { Warnings } from "../warnings.ts";
import type { TextCell } from "./delimited-reader.ts";
import { findDataCell, hasHeading, headsValues } from "./header-signs.ts";

/** One of the first records of a file that is not empty. */
export interface Sampled {
  readonly cells: readonly TextCell[];
  readonly filled: readonly string[];
  readonly line: number;
  readonly isAllQuoted: boolean;
  readonly followsGap: boolean;
}

const MAX_TITLE_RECORDS = 20;
/** What a title seldom is: one word that starts in lower case or holds an underscore. */
const COLUMN_NAME = /^(?:\p{Ll}\S*|\S+_\S+)$/u;
const TITLE = /\b(?:report|export|overview|summary|statement|sheet ?\d+|table \d+|\w+ list|bericht|rapport)\b/i;
const COMMENT = /^(?:#+|\/\/|--) /;

export function cellsOf(records: readonly Sampled[]): (readonly TextCell[])[] {
  return records.map(({ cells }) => cells);
}

/** `known` holds the header keys of the table's columns. */
export function countKnown(record: Sampled | undefined, known: Set<string>): number {
  return record?.filled.filter((cell) => known.has(headerKey(cell))).length ?? 0;
}

/** How many records look like a title at first sight. `settleTitles` then weighs the doubtful ones. */
export function countTitles(records: readonly Sampled[], known: Set<string>): number {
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
  const isWider = above.every(({ filled }) => filled.length < header.filled.length);
  if (!isWider && (isProse(header) || !above.every(isProse))) return false;
  if (above[0].filled.every(isName) && !hasHeading(header.cells)) return false;
  const isHeaded = headsValues(header.cells, cellsOf(rows));
  if (isWider) return header.followsGap || isHeaded || above.every(isProse);
  // A header can have spaces after its commas too, so one sign of a title is not enough.
  const isSetApart = header.followsGap && !rows.some(({ followsGap }) => followsGap);
  return [isHeaded, isSetApart, above.every(hasPhrase)].filter(Boolean).length >= 2;
}

/** Whether each delimiter has a space after it, as a comma in a sentence has. */
function isProse({ filled }: Sampled): boolean {
  return filled.slice(1).every((cell) => cell.startsWith(" "));
}

function hasPhrase({ filled }: Sampled): boolean {
  return filled.some((cell) => /\S \S|^ \d/.test(cell));
}

function isName(cell: string): boolean {
  return isHeading(cell.trim()) || COLUMN_NAME.test(cell.trim());
}

function isComment({ filled }: Sampled): boolean {
  return COMMENT.test(filled[0]);
}

/**
 * Gives the count of the records that are a title, given the count at first sight. Where none can tell, it refuses.
 * `delimiter` is absent if the caller or the file named it.
 */
export function settleTitles(
  all: readonly Sampled[],
  count: number,
  delimiter: string | undefined,
  warnings: Warnings,
): number {
  if (all.every(({ cells }) => cells.length === 1)) return countTitlesOverOneColumn(all, warnings);
  const titles = all.slice(0, count);
  const [header, ...rows] = all.slice(count);
  warnOfTable(titles, warnings);
  // The lines that run into the header with no gap are the ones that may belong to the table.
  const start = Math.max(
    0,
    all.slice(0, count + 1).findLastIndex(({ followsGap }) => followsGap),
  );
  const run = titles.slice(start);
  if (run.every(isComment) || run.some(({ filled }) => filled.length > 1)) return count;
  const [first] = run;
  const [text] = first.filled;
  const isPadded = first.cells.length > 1;
  const headings = header.filled.filter((cell) => isHeading(cell.trim())).length;
  const isNamed = isName(text) ? headings * 2 > header.filled.length : headings > 0;
  if (isNamed || (TITLE.test(text) && !isName(text)) || headsValues(header.cells, cellsOf(rows))) return count;
  if (isPadded && (isName(text) || findDataCell(header.cells, cellsOf(rows)))) return start;
  if (!isPadded && (delimiter === undefined || delimiter === "\t" || header.isAllQuoted)) return count;
  const isLikely = hasPhrase(first) || (!isPadded && header.cells.length > 2);
  if (isLikely && !isName(text) && (isPadded || !looksLikeOneColumn(header, rows))) {
    warnOfTitle(first, header, warnings);
    return count;
  }
  const other = isPadded
    ? "a header whose other columns have no names"
    : `the header of one column that holds ${shown(delimiter ?? "")}`;
  const remedy = isPadded ? `to ${first.line - 1} for a header` : '"delimiter" to tab for one column';
  const advice = `Set the option "skip" to ${header.line - 1} for a title, or ${remedy}.`;
  throw badLine(first.line, `${shown(text)} may be a title, or ${other}. ${advice}`);
}

/** One column of `Lee, Ann` and the like looks like a title over two. */
function looksLikeOneColumn(header: Sampled, rows: readonly Sampled[]): boolean {
  const isRagged = rows.some(({ cells }) => cells.length !== header.cells.length);
  const recurs = rows.some(({ cells }) => cells.some((cell, at) => !isBlank(cell) && cell === header.cells[at]));
  return isProse(header) || isRagged || recurs;
}

function countTitlesOverOneColumn(all: readonly Sampled[], warnings: Warnings): number {
  for (const [index, header] of all.slice(0, MAX_TITLE_RECORDS).entries()) {
    const [text] = header.filled;
    const above = all.slice(0, index);
    if (index > 0 && above.every(isComment) && !isComment(header)) return index;
    const isSetApart = header.followsGap && (isName(text) || headsValues(header.cells, cellsOf(all.slice(index + 1))));
    if (index > 0 && isSetApart) return index;
    if (index === 1 && header.line === all[0].line + 1 && isHeading(text) && hasPhrase(all[0])) {
      warnOfTitle(all[0], header, warnings);
      return index;
    }
    const isAboveName = hasPhrase(header) && all[index + 1]?.followsGap && isHeading(all[index + 1].filled[0]);
    if (!isAboveName && (isName(text) || (index > 0 && !hasPhrase(header)))) break;
  }
  return 0;
}

function warnOfTitle({ line, filled }: Sampled, header: Sampled, warnings: Warnings): void {
  const problem = `${shown(filled[0])} was taken for a title, and line ${header.line} for the header`;
  warnings.add("layout", line, `${problem}. The option "skip" says how many lines come before the header.`);
}

/** The lines above the header may be a small table of their own, and not the details of an export. */
function warnOfTable(titles: readonly Sampled[], warnings: Warnings): void {
  const [first, ...rows] = titles.filter(({ filled }) => filled.length > 1);
  if (rows.length === 0 || rows.some(({ cells }) => cells.length !== first.cells.length)) return;
  if (!first.filled.every(isName) && !(first.filled.length > 2 && headsValues(first.cells, cellsOf(rows)))) return;
  const problem = "another table seems to start here, above the one that was imported. It was left out";
  warnings.add("rows_left_out", first.line, `${problem}. Put each table in a file of its own.`);
}
