import { isNumberLike } from "../cells/number-cell.ts";
import { badLine, shown } from "../line-error.ts";
import type { ImportOptions } from "../options.ts";
import { cleanName, isBlank, numberedNames, type RowReader } from "../rows.ts";
import type { TextWindow } from "../text/text-window.ts";
import { Sightings, type Warnings } from "../warnings.ts";
import type { Layout } from "./delimited-layout.ts";
import { DelimitedReader, type TextCell } from "./delimited-reader.ts";
import { repeatsHeader } from "./header-signs.ts";

const TOTAL =
  /^(?:(?:grand |sub)?total[es]?|sum|summe|gesamt(?:summe|ergebnis)?|totaal|total général|итого|合[計计]):?$/i;

/** The rows below the header of a CSV or TSV file. */
export class DelimitedRows implements RowReader {
  readonly names: readonly string[];
  line: number = 0;
  readonly #reader: DelimitedReader;
  readonly #layout: Layout;
  readonly #options: ImportOptions;
  readonly #warnings: Warnings;
  /** A row may end early only where the columns have no names. */
  readonly #fewestCells: number;
  /** The records that have been read, and that may yet turn out to be the last ones, which `skipLast` drops. */
  readonly #ahead: { readonly cells: TextCell[]; readonly line: number }[] = [];
  /** The empty rows that were passed over since the last row, and those that had a row after them. */
  #emptyRun: Sightings = new Sightings();
  #innerEmptyRows: Sightings = new Sightings();
  /** Programs write LF and no title. An empty row of theirs is a row of NULLs, where a spreadsheet's is a spacer. */
  #mayBeFromProgram: boolean;
  readonly #repeatedHeaders: Sightings = new Sightings();
  readonly #joinedRows: Sightings = new Sightings();
  #lastRow: readonly TextCell[] | undefined = undefined;
  #count: number = 0;

  constructor(
    window: TextWindow,
    layout: Layout,
    options: ImportOptions,
    tableColumns: readonly string[] | undefined,
    warnings: Warnings,
  ) {
    const { firstCells, firstLine, dialect, hasHeader } = layout;
    const header = firstCells.map((cell) => cleanName(cell ?? ""));
    this.#reader = new DelimitedReader(window.skipLines(firstLine - window.line), dialect);
    if (hasHeader) this.#reader.next();
    this.names = options.columns ?? (hasHeader ? header : (tableColumns ?? numberedNames(header.length)));
    this.#layout = layout;
    this.#options = options;
    this.#warnings = warnings;
    this.#fewestCells = this.names.findLastIndex((name) => name !== "") + 1;
    this.#mayBeFromProgram = firstLine === 1 && options.keepEmptyRows === undefined;
  }

  next(): TextCell[] | undefined {
    const cells = this.#options.skipLast ? this.#nextBeforeLast(this.#options.skipLast) : this.#nextRecord();
    if (cells === undefined) return void this.#finish();
    this.#lastRow = cells;
    this.#count++;
    if (cells.length === this.names.length) return cells;
    if (cells.length >= this.#fewestCells && cells.slice(this.names.length).every(isBlank)) {
      return cells.slice(0, this.names.length);
    }
    const { firstLine, dialect } = this.#layout;
    const counts = `the row has ${cells.length} ${cells.length === 1 ? "cell" : "cells"}, not ${this.#fewestCells}`;
    const reading = `The table was read from line ${firstLine} with ${shown(dialect.delimiter)} between cells`;
    const advice = 'the options "skip" and "delimiter" change that, and "skipLast" leaves out a footer';
    throw badLine(this.line, `${counts}. ${reading}; ${advice}.`);
  }

  #nextBeforeLast(count: number): TextCell[] | undefined {
    while (this.#ahead.length <= count) {
      const cells = this.#nextRecord();
      if (cells === undefined) return undefined;
      this.#ahead.push({ cells, line: this.line });
    }
    const [{ cells, line }] = this.#ahead.splice(0, 1);
    this.line = line;
    return cells;
  }

  #nextRecord(): TextCell[] | undefined {
    const reader = this.#reader;
    for (let cells = reader.next(); cells !== undefined; cells = reader.next()) {
      if (cells.every(isBlank) ? !this.#keepsEmptyRow(cells) : this.#dropsRepeatedHeader(cells)) continue;
      if (this.#emptyRun.count > 0) {
        this.#innerEmptyRows = Sightings.merged(this.#innerEmptyRows, this.#emptyRun);
        this.#emptyRun = new Sightings();
      }
      if (reader.innerLines > 0 && cells.some((cell) => this.#holdsRows(cell))) this.#joinedRows.add(reader.line);
      this.line = reader.line;
      return cells;
    }
    return undefined;
  }

  #keepsEmptyRow(cells: readonly TextCell[]): boolean {
    const reader = this.#reader;
    const isWhole = cells.length === this.names.length;
    const isMeant = reader.isNullRow || (reader.quotedCells > 0 && !this.#layout.quotesAllText);
    if (isWhole && (this.#options.keepEmptyRows ?? isMeant)) return true;
    this.#mayBeFromProgram &&= isWhole && reader.lineEnd === "\n" && !cells.some(Boolean);
    this.#emptyRun.add(reader.line);
    return false;
  }

  /** Files that were joined end to end have their header again. */
  #dropsRepeatedHeader(cells: readonly TextCell[]): boolean {
    const { firstCells, hasHeader, headsValues } = this.#layout;
    const last = firstCells.length - 1;
    if (!hasHeader || last === 0 || cells[1] !== firstCells[1] || !repeatsHeader(firstCells, cells)) return false;
    this.#repeatedHeaders.add(this.#reader.line);
    return headsValues;
  }

  /** In tab-separated text that was never meant to have quotes, two of them can enclose whole rows. */
  #holdsRows(cell: TextCell): boolean {
    if (this.#layout.dialect.delimiter !== "\t" || this.names.length < 2 || !cell?.includes("\n")) return false;
    return cell.split("\t").length - 1 >= (this.names.length - 1) * this.#reader.innerLines;
  }

  #finish(): void {
    const warnings = this.#warnings;
    const keep = 'Set the option "keepEmptyRows" to true if it is a row of NULLs, or to false if it is not.';
    if (this.#mayBeFromProgram)
      warnings.add("rows_left_out", this.#innerEmptyRows, `an empty row was left out. ${keep}`);
    if (this.#layout.headsValues)
      warnings.add("rows_left_out", this.#repeatedHeaders, "the header comes again, and was left out.");
    else warnings.add("odd_row", this.#repeatedHeaders, "the header comes again, and went in as a row.");
    const quotes = 'Set the option "quotes" to false if the quotes are part of the text.';
    warnings.add("odd_row", this.#joinedRows, `a cell in quotes holds what look like further rows. ${quotes}`);
    const [label = "", ...rest] = this.#lastRow?.filter((cell): cell is string => !isBlank(cell)) ?? [];
    if (this.#count > 2 && !this.#options.skipLast && TOTAL.test(label.trim()) && rest.some(isNumberLike)) {
      const problem = `the last row, ${shown(label)}, looks like a sum of the others, and went in as a row`;
      warnings.add("odd_row", this.line, `${problem}. Set the option "skipLast" to 1 to leave it out.`);
    }
  }
}
