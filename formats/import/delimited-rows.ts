import type { Layout } from "./delimited-layout.ts";
import { DelimitedReader, type TextCell } from "./delimited-reader.ts";
import { badLine, shown } from "./line-error.ts";
import type { ImportOptions } from "./options.ts";
import { cleanName, headerKey, isBlank, numberedNames, type RowReader } from "./rows.ts";
import type { TextWindow } from "./text-window.ts";

/** The rows below the header of a CSV or TSV file, without the empty ones. */
export class DelimitedRows implements RowReader {
  readonly names: readonly string[];
  readonly #reader: DelimitedReader;
  readonly #layout: Layout;
  /** A row may end early only where the columns have no names. */
  readonly #fewestCells: number;

  constructor(window: TextWindow, layout: Layout, options: ImportOptions, tableColumns: readonly string[] | undefined) {
    const { firstCells, firstLine, dialect } = layout;
    const given = options.columns;
    const header = firstCells.map((cell) => cleanName(cell ?? ""));
    const hasHeader = options.header ?? given?.every((name, at) => headerKey(name) === headerKey(header[at] ?? ""));
    this.#reader = new DelimitedReader(window.skipLines(firstLine - window.line), dialect);
    if (hasHeader !== false) this.#reader.next();
    this.names = given ?? (hasHeader === false ? (tableColumns ?? numberedNames(header.length)) : header);
    this.#layout = layout;
    this.#fewestCells = this.names.findLastIndex((name) => name !== "") + 1;
  }

  get line(): number {
    return this.#reader.line;
  }

  next(): TextCell[] | undefined {
    let cells = this.#reader.next();
    while (cells?.every(isBlank)) cells = this.#reader.next();
    if (cells === undefined || cells.length === this.names.length) return cells;
    if (cells.length >= this.#fewestCells && cells.slice(this.names.length).every(isBlank)) {
      return cells.slice(0, this.names.length);
    }
    const { firstLine, dialect } = this.#layout;
    const counts = `the row has ${cells.length} ${cells.length === 1 ? "cell" : "cells"}, not ${this.#fewestCells}`;
    const reading = `The table was read from line ${firstLine} with ${shown(dialect.delimiter)} between cells`;
    throw badLine(this.line, `${counts}. ${reading}; the options "skip" and "delimiter" change that.`);
  }
}
