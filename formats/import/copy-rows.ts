import { normalizeText } from "../../engine/bytes.ts";
import { sameName, unquote } from "../../engine/sql-text.ts";
import { FormatError } from "../format-error.ts";
import { MAX_CELLS, type TextCell } from "./delimited/delimited-reader.ts";
import { isPostgresDump } from "./foreign-dump.ts";
import { badLine } from "./line-error.ts";
import type { ImportOptions } from "./options.ts";
import { cleanName, numberedNames, ROWS_PER_STEP, type RowReader } from "./rows.ts";
import type { TextWindow } from "./text/text-window.ts";

const COMMAND = /^COPY ([^(]+)(?:\((.*)\) )?FROM stdin;$/i;
const END_OF_DATA = "\\.";
const ESCAPE = /\\(?:([0-7]{1,3})|x([0-9a-fA-F]{1,2})|(.))/gs;
const DUMP_START_LENGTH = 256;
const MAX_TABLES = 10_000;
const LISTED_TABLES = 50;
const CONTROLS: Readonly<Record<string, string>> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };
/** The engine holds a byte beyond ASCII as this plus its value, until its neighbours make a character of it. */
const LOOSE_BYTE = 0xdc00;

/** In a whole dump of Postgres, finds the line of the COPY command for the table, or else of the only one. */
export function* findCopyBlock(
  open: () => TextWindow,
  { table = "" }: ImportOptions,
): Generator<"checking", number | undefined> {
  const window = open();
  const start = window.peek(DUMP_START_LENGTH);
  if (/^COPY /i.test(start) || !isPostgresDump(start)) return undefined;
  const blocks: { name: string; line: number }[] = [];
  let isInRows = false;
  for (let text = window.readLine(); text !== undefined && blocks.length < MAX_TABLES; text = window.readLine()) {
    const name: string | undefined = isInRows ? undefined : COMMAND.exec(text)?.[1];
    if (name) blocks.push({ name: name.trim().replaceAll('"', ""), line: window.line - 1 });
    isInRows = name !== undefined || (isInRows && text !== END_OF_DATA);
    if (window.line % ROWS_PER_STEP === 0) yield "checking";
  }
  const named = blocks.filter(({ name }) => sameName(name, table) || sameName(name.replace(/^[^.]*\./, ""), table));
  const found = named.length > 0 ? named : blocks;
  if (found.length === 1) return found[0].line;
  if (found.length === 0)
    throw new FormatError("The Postgres dump has no COPY rows. Write it without --inserts or --schema-only.");
  const names = found.slice(0, LISTED_TABLES).map(({ name }) => name);
  throw new FormatError(
    `The Postgres dump has several tables. Set the option "table" to one of them: ${names.join(", ")}.`,
  );
}

/** The text format of Postgres's COPY, alone or under its `COPY … FROM stdin;` line. */
export class CopyRows implements RowReader {
  readonly names: readonly string[];
  line: number = 0;
  readonly #window: TextWindow;
  readonly #delimiter: string;
  readonly #null: string;
  readonly #isInDump: boolean;
  #ahead: string | undefined;

  /** `block` is the line of the table's COPY command, if the file is a whole dump. */
  constructor(
    window: TextWindow,
    block: number | undefined,
    options: ImportOptions,
    tableColumns: readonly string[] | undefined,
  ) {
    this.#window = block === undefined ? window : window.skipLines(block - window.line);
    this.#isInDump = block !== undefined;
    this.#delimiter = options.delimiter ?? "\t";
    this.#null = options.null ?? "\\N";
    this.#ahead = window.readLine();
    const command = COMMAND.exec(this.#ahead ?? "");
    if (command) this.#ahead = window.readLine();
    let named = command?.[2]?.match(/(?:"[^"]*")+|[^\s,]+/g)?.map(unquote);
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
    if (text === END_OF_DATA && !this.#isInDump) this.#requireEnd();
    if (text === undefined && this.#isInDump)
      throw badLine(this.line, `the rows never end with ${END_OF_DATA} Is the dump cut off?`);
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
