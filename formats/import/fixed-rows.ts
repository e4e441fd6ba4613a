import { hasSurrogates } from "../../engine/bytes.ts";
import { FormatError } from "../format-error.ts";
import type { TextCell } from "./delimited/delimited-reader.ts";
import { badLine, shown } from "./line-error.ts";
import type { ImportOptions } from "./options.ts";
import { headerKey, type RowReader } from "./rows.ts";
import type { TextWindow } from "./text/text-window.ts";

interface Field {
  readonly name: string;
  /** In characters from 0; `end` is exclusive. */
  readonly start: number;
  readonly end: number;
}

const FIELD = /^(.+):([1-9]\d{0,7})(?:-([1-9]\d{0,7}))?$/;
const USAGE = 'The option "columns" must give each column as name:width or name:first-last, as in zip:5,city:7-26';

/** Text whose columns stand at given places. Cells lose the spaces that pad them. */
export class FixedRows implements RowReader {
  readonly names: readonly string[];
  line: number = 0;
  readonly #window: TextWindow;
  readonly #fields: readonly Field[];
  /** Widths claim the whole line, so that text beyond them would be lost by mistake. Ranges pick from it. */
  readonly #lineLength: number;
  #header: boolean | undefined;

  constructor(window: TextWindow, { columns, header }: ImportOptions) {
    if (!columns) throw new FormatError(`${USAGE}.`);
    this.#window = window;
    this.#fields = parseFields(columns);
    this.names = this.#fields.map(({ name }) => name);
    this.#lineLength = columns.some((column) => /-\d+$/.test(column)) ? Infinity : (this.#fields.at(-1)?.end ?? 0);
    this.#header = header;
  }

  next(): TextCell[] | undefined {
    for (let text = this.#window.readLine(); text !== undefined; text = this.#window.readLine()) {
      if (text.trim() === "") continue;
      this.line = this.#window.line - 1;
      const characters = hasSurrogates(text) ? [...text] : text;
      const cells = this.#fields.map(({ start, end }) => cut(characters, start, end) || null);
      const isHeader = this.#header ?? cells.every((cell, at) => headerKey(cell ?? "") === headerKey(this.names[at]));
      this.#header = false;
      if (isHeader) continue;
      const rest = cut(characters, this.#lineLength, Infinity);
      if (rest === "") return cells;
      throw badLine(this.line, `${shown(rest)} lies beyond the last of the widths in the option "columns".`);
    }
    return undefined;
  }
}

function cut(characters: string | string[], start: number, end: number): string {
  const piece = characters.slice(start, end);
  return (typeof piece === "string" ? piece : piece.join("")).trim();
}

function parseFields(columns: readonly string[]): Field[] {
  let end = 0;
  return columns.map((column) => {
    const [, name, first, last] = FIELD.exec(column) ?? [];
    const start = last === undefined ? end : Number(first) - 1;
    end = last === undefined ? start + Number(first) : Number(last);
    if (!(end > start)) throw new FormatError(`${USAGE}, not ${shown(column)}.`);
    return { name, start, end };
  });
}
