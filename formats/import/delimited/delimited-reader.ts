import { codeAt } from "../../../engine/bytes.ts";
import { undoubleQuotes } from "../../../engine/sql-text.ts";
import { badLine } from "../line-error.ts";
import { countLineEnds, type TextWindow } from "../text/text-window.ts";

export interface Dialect {
  /** One character. */
  readonly delimiter: string;
  readonly quotes: boolean;
  /** Whether a space after a delimiter belongs to it. */
  readonly spaced: boolean;
  readonly keepLineEnds: boolean;
}

/** A cell with nothing in it, not even quotes, is null. */
export type TextCell = string | null;

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const SPACE = 0x20;
const QUOTE = 0x22;
/** Far more than a table can have. It keeps a line of delimiters from filling memory. */
export const MAX_CELLS = 32_767;
const INCOMPLETE = -1;
const NOT_QUOTED = -2;

/** Reads the records of CSV and its kin. It knows nothing of headers or types. */
export class DelimitedReader {
  /** The line on which the last record starts. */
  line: number = 0;
  /** How many of its cells were in quotes. */
  quotedCells: number = 0;
  /** How many line ends its cells hold. */
  innerLines: number = 0;
  /** How it ends, or how the record before it does if the file ends first. */
  lineEnd: string = "\n";
  /** Whether it is a row of NULLs as our export marks one: empty, and ended by CRLF in a file of LFs. */
  isNullRow: boolean = false;
  /** How many cells so far have started with a quote that does not enclose them. */
  strayQuotes: number = 0;
  readonly #window: TextWindow;
  readonly #dialect: Dialect;
  readonly #delimiter: number;
  /** Whether a record has ended in LF, and none but rows of NULLs in anything else. */
  #isFileOfLineFeeds: boolean | undefined = undefined;

  constructor(window: TextWindow, dialect: Dialect) {
    this.#window = window;
    this.#dialect = dialect;
    this.#delimiter = dialect.delimiter.charCodeAt(0);
  }

  next(): TextCell[] | undefined {
    const window = this.#window;
    for (;;) {
      this.line = window.line;
      const cells = window.at < window.text.length ? this.#readRecord() : undefined;
      if (cells !== undefined || !window.extend()) return cells;
    }
  }

  /** Returns nothing if the window ends before the record does. */
  #readRecord(): TextCell[] | undefined {
    const { text, isLast } = this.#window;
    const delimiter = this.#delimiter;
    const { quotes, spaced } = this.#dialect;
    const cells: TextCell[] = [];
    this.quotedCells = 0;
    for (let start = this.#window.at; cells.length < MAX_CELLS; ) {
      let end = quotes ? this.#readQuoted(start, cells) : NOT_QUOTED;
      if (end === INCOMPLETE) return undefined;
      if (end === NOT_QUOTED) {
        for (end = start; end < text.length; end++) {
          const code = text.charCodeAt(end);
          if (code === delimiter || code === LINE_FEED || code === CARRIAGE_RETURN) break;
        }
        cells.push(end > start ? text.slice(start, end) : null);
      }
      if (end === text.length && !isLast) return undefined;
      if (codeAt(text, end) !== delimiter || end === text.length) return this.#endRecord(cells, end);
      start = spaced && codeAt(text, end + 1) === SPACE ? end + 2 : end + 1;
    }
    throw badLine(this.line, `the row has more than ${MAX_CELLS} cells.`);
  }

  /** Adds the cell if it is a quoted one, and returns its end. Spaces outside the quotes are dropped. */
  #readQuoted(start: number, cells: TextCell[]): number {
    const { text, isLast } = this.#window;
    const open = this.#skipSpaces(start);
    if (codeAt(text, open) !== QUOTE) return NOT_QUOTED;
    let close = text.indexOf('"', open + 1);
    while (close >= 0 && codeAt(text, close + 1) === QUOTE) close = text.indexOf('"', close + 2);
    if (close < 0 && !isLast) return INCOMPLETE;
    const end = this.#skipSpaces(close + 1);
    const code = end < text.length ? text.charCodeAt(end) : LINE_FEED;
    if (close >= 0 && (code === this.#delimiter || code === LINE_FEED || code === CARRIAGE_RETURN)) {
      const cell = text.slice(open + 1, close);
      cells.push(cell.includes('"') ? undoubleQuotes(cell, '"') : cell);
      this.quotedCells++;
      return end;
    }
    // Most writers of tab-separated text never quote, so a cell there may simply start with a quotation.
    if (open > start || this.#dialect.delimiter === "\t") {
      this.strayQuotes++;
      return NOT_QUOTED;
    }
    const problem = close < 0 ? "is never closed" : "is not closed at the end of its cell";
    throw badLine(
      this.line + countLineEnds(text, this.#window.at, open),
      `a quote ${problem}. Write a quote inside quotes twice, or set the option "quotes" to false.`,
    );
  }

  #skipSpaces(from: number): number {
    let at = from;
    if (this.#delimiter !== SPACE) while (codeAt(this.#window.text, at) === SPACE) at++;
    return at;
  }

  #endRecord(cells: TextCell[], end: number): TextCell[] {
    const window = this.#window;
    const { text, at } = window;
    const isReturn = codeAt(text, end) === CARRIAGE_RETURN;
    const next = Math.min(text.length, isReturn && codeAt(text, end + 1) === LINE_FEED ? end + 2 : end + 1);
    const innerLines = this.quotedCells > 0 ? countLineEnds(text, at, end) : 0;
    if (end < text.length) this.lineEnd = !isReturn ? "\n" : next - end === 2 ? "\r\n" : "\r";
    this.innerLines = innerLines;
    this.isNullRow =
      this.lineEnd === "\r\n" && this.#isFileOfLineFeeds === true && cells.every((cell) => cell === null);
    if (!this.isNullRow) this.#isFileOfLineFeeds = this.lineEnd === "\n" && this.#isFileOfLineFeeds !== false;
    window.at = next;
    window.line += innerLines + 1;
    if (innerLines === 0 || this.lineEnd === "\n" || this.#dialect.keepLineEnds) return cells;
    // Whatever changed the file's line ends changed those inside its quotes too.
    const changed = this.lineEnd === "\r" ? /\r\n?/g : /\r\n/g;
    return cells.map((cell) => cell?.replace(changed, "\n") ?? null);
  }
}
