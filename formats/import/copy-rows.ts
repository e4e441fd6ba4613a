import { unquote } from "../../engine/syntax/quote.ts";
import { normalizeText } from "../../engine/values/utf8.ts";
import { MAX_CELLS, type TextCell } from "./delimited-reader.ts";
import { badLine } from "./line-error.ts";
import type { ImportOptions } from "./options.ts";
import { cleanName, numberedNames, type RowReader } from "./rows.ts";
import type { TextWindow } from "./text-window.ts";

const COMMAND = /^COPY [^(]+(?:\((.*)\) )?FROM stdin;$/i;
const END_OF_DATA = "\\.";
const ESCAPE = /\\(?:([0-7]{1,3})|x([0-9a-fA-F]{1,2})|(.))/gs;
const CONTROLS: Readonly<Record<string, string>> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };
/** The engine holds a byte beyond ASCII as this plus its value, until its neighbours make a character of it. */
const LOOSE_BYTE = 0xdc00;

/** The text format of Postgres's COPY, alone or under its `COPY … FROM stdin;` line. */
export class CopyRows implements RowReader {
  readonly names: readonly string[];
  line: number = 0;
  readonly #window: TextWindow;
  readonly #delimiter: string;
  readonly #null: string;
  #ahead: string | undefined;

  constructor(window: TextWindow, options: ImportOptions, tableColumns: readonly string[] | undefined) {
    this.#window = window;
    this.#delimiter = options.delimiter ?? "\t";
    this.#null = options.null ?? "\\N";
    this.#ahead = window.readLine();
    const command = COMMAND.exec(this.#ahead ?? "");
    if (command) this.#ahead = window.readLine();
    let named = command?.[1]?.match(/(?:"[^"]*")+|[^\s,]+/g)?.map(unquote);
    const first = this.#ahead === undefined ? [] : this.#split(this.#ahead);
    if (options.header) {
      named = first.map((cell) => cleanName(cell ?? ""));
      this.#ahead = undefined;
    }
    this.names = options.columns ?? named ?? tableColumns ?? numberedNames(first.length);
  }

  next(): TextCell[] | undefined {
    let text = this.#ahead ?? this.#window.readLine();
    this.#ahead = undefined;
    // With one column, an empty line is a row of empty text.
    while (text === "" && this.names.length > 1) text = this.#window.readLine();
    if (text === END_OF_DATA) this.#requireEnd();
    if (text === undefined || text === END_OF_DATA) return undefined;
    this.line = this.#window.line - 1;
    const cells = this.#split(text);
    if (cells.length === this.names.length) return cells;
    const counts = `the row has ${cells.length} cells, not ${this.names.length}`;
    throw badLine(this.line, `${counts}. The option "columns" names the file's columns.`);
  }

  #split(text: string): TextCell[] {
    const cells: TextCell[] = [];
    for (let start = 0, at = 0; at <= text.length; at++) {
      if (text[at] === "\\" && at + 1 < text.length) at++;
      else if (at === text.length || text[at] === this.#delimiter) {
        const cell = text.slice(start, at);
        if (cells.push(cell === this.#null ? null : unescaped(cell)) > MAX_CELLS) break;
        start = at + 1;
      }
    }
    return cells;
  }

  #requireEnd(): void {
    for (let text = this.#window.readLine(); text !== undefined; text = this.#window.readLine()) {
      if (text.trim() === "" || text.startsWith("--")) continue;
      throw badLine(this.#window.line - 1, `text follows the end mark ${END_OF_DATA} Import one table at a time.`);
    }
  }
}

function unescaped(cell: string): string {
  if (!cell.includes("\\")) return cell;
  const text = cell.replace(ESCAPE, (_, octal?: string, hex?: string, other?: string): string => {
    if (other !== undefined) return CONTROLS[other] ?? other;
    const byte = (octal === undefined ? Number.parseInt(hex as string, 16) : Number.parseInt(octal, 8)) & 0xff;
    return String.fromCharCode(byte < 0x80 ? byte : LOOSE_BYTE + byte);
  });
  return normalizeText(text);
}
