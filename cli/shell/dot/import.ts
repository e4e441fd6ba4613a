// `.import` keeps to what `sqlite3` does: every cell is text, and a row that does not fit is reported and passed over.
import { foldName, quoteName } from "../../../engine/sql-text.ts";
import { DelimitedReader, type TextCell } from "../../../formats/import/delimited/delimited-reader.ts";
import { unpack } from "../../../formats/import/gzip.ts";
import type { Input } from "../../../formats/import/input.ts";
import { detectEncoding } from "../../../formats/import/text/encoding.ts";
import { TextWindow } from "../../../formats/import/text/text-window.ts";
import { Warnings } from "../../../formats/import/warnings.ts";
import { runToEnd } from "../../../formats/run-to-end.ts";
import { queryTexts } from "../backend.ts";
import { openInput } from "../input.ts";
import type { Shell } from "../shell.ts";
import { type DotCall, type DotCommand, parseCount } from "./dot-command.ts";
import { cString } from "./settings.ts";

const BATCH_ROWS = 500;
const BATCH_CHARACTERS = 500_000;
const SAVEPOINT = '".import"';

interface Load {
  readonly shell: Shell;
  readonly file: string;
  readonly reader: DelimitedReader;
  readonly schema: string | undefined;
  readonly table: string;
}

export const IMPORT_COMMAND: DotCommand = {
  name: "import",
  usage: "FILE TABLE",
  summary: "Add the rows of FILE to TABLE; the first row names the columns of a new table",
  options: {
    csv: "Split at commas, whatever the mode's separator is",
    "skip N": "Pass over the first N rows",
    "schema S": "The table is in the database S",
    "encoding E": "The file's encoding, if it is not UTF-8, UTF-16 or Windows-1252",
    "quotes true|false": 'With false, read " as any other character',
    v: "Report the number of rows",
  },
  run: importFile,
};

async function importFile(call: DotCall): Promise<boolean> {
  const { shell, operands, options } = call;
  const [file, table] = operands;
  const input = openInput(file);
  try {
    const load = {
      shell,
      file,
      reader: openReader(runToEnd(unpack(input)), call),
      schema: options.get("schema"),
      table,
    };
    const { added, refused } = await atomically(shell, async () => insertRows(load, await countColumns(load)));
    const lines = load.reader.line - 1;
    if (options.has("v"))
      shell.output.write(`Added ${added} rows with ${refused} errors using ${lines} lines of input\n`);
    return refused === 0;
  } finally {
    input.close();
  }
}

function openReader(input: Input, { shell, options }: DotCall): DelimitedReader {
  const { settings, output } = shell;
  const delimiter = options.has("csv") ? "," : settings.columnSeparator;
  if (delimiter.length !== 1) throw new Error("the column separator for import must be one character");
  if (!options.has("csv") && !/^(\r\n?|\n)$/.test(settings.rowSeparator)) {
    throw new Error("the row separator for import must be a line end");
  }
  if (!options.has("csv")) {
    // In sqlite3 this lasts, and so shows in the CSV that is written afterwards.
    if (settings.mode === "csv" && settings.rowSeparator === "\r\n") settings.rowSeparator = "\n";
    const separators = `Column separator ${cString(delimiter)}, row separator ${cString(settings.rowSeparator)}\n`;
    if (options.has("v")) output.write(separators);
  }
  const warnings = new Warnings();
  const encoding = runToEnd(detectEncoding(input, options.get("encoding"), warnings));
  for (const { message } of warnings.list) shell.warn(`warning: ${message}`);
  const dialect = { delimiter, quotes: options.get("quotes") !== "false", spaced: false, keepLineEnds: true };
  const reader = new DelimitedReader(new TextWindow(input, encoding), dialect);
  for (let left = parseCount(options.get("skip") ?? "0"); left > 0 && reader.next() !== undefined; left--);
  return reader;
}

async function atomically<Outcome>(shell: Shell, work: () => Promise<Outcome>): Promise<Outcome> {
  const run = (sql: string): Promise<unknown> => queryTexts(shell.database(), sql);
  // BEGIN IMMEDIATE waits for another writer, which a savepoint that has read could not do.
  const isOutermost = !shell.database().inTransaction;
  await run(isOutermost ? "BEGIN IMMEDIATE" : `SAVEPOINT ${SAVEPOINT}`);
  try {
    const outcome = await work();
    await run(isOutermost ? "COMMIT" : `RELEASE ${SAVEPOINT}`);
    return outcome;
  } catch (error) {
    const undo = isOutermost ? ["ROLLBACK"] : [`ROLLBACK TO ${SAVEPOINT}`, `RELEASE ${SAVEPOINT}`];
    if (shell.database().inTransaction) for (const sql of undo) await run(sql);
    throw error;
  }
}

function inSchema({ schema }: Load, text: string): string {
  return schema === undefined ? text : `${quoteName(schema)}.${text}`;
}

/** Creates the table if it is missing. */
async function countColumns(load: Load): Promise<number> {
  const backend = load.shell.database();
  const columns = await queryTexts(backend, `PRAGMA ${inSchema(load, "table_info")}(${quoteName(load.table)})`);
  if (columns.length > 0) return columns.length;
  const header = load.reader.next();
  if (header === undefined) throw new Error(`${load.file}: empty file`);
  const definitions = columnNames(header, load).map((name) => `${quoteName(name)} TEXT`);
  const lines = Array.from({ length: Math.ceil(header.length / 4) }, (_, line) =>
    definitions.slice(4 * line, 4 * line + 4).join(", "),
  );
  await queryTexts(backend, `CREATE TABLE ${inSchema(load, quoteName(load.table))}(\n${lines.join(",\n ")})`);
  return header.length;
}

/** A name that occurs twice gets its position, with as many leading zeros as it takes to be unlike all others. */
function columnNames(header: readonly TextCell[], { shell, file }: Load): string[] {
  const given = header.map((cell) => cell || "?");
  const keys = given.map(foldName);
  const repeats = keys.map((key) => keys.indexOf(key) !== keys.lastIndexOf(key));
  for (let zeros = ""; ; zeros += "0") {
    const names = given.map((name, index) => (repeats[index] ? `${name}_${zeros}${index + 1}` : name));
    if (new Set(names.map(foldName)).size < names.length) continue;
    const changes = names.flatMap((name, index) => (repeats[index] ? [`"${given[index]}" to "${name}"`] : []));
    if (changes.length > 0)
      shell.warn(`Columns renamed during .import ${file} due to duplicates:\n${changes.join(",\n")}`);
    return names;
  }
}

async function insertRows(load: Load, width: number): Promise<{ added: number; refused: number }> {
  const { shell, file } = load;
  const sql = `INSERT INTO ${inSchema(load, quoteName(load.table))} VALUES(${Array(width).fill("?").join(",")})`;
  const counts = { added: 0, refused: 0 };
  for (let batch = readBatch(load.reader); batch.length > 0; batch = readBatch(load.reader)) {
    if (shell.isInterrupted()) throw new Error("interrupted");
    const failures = await shell.database().executeEach(
      sql,
      batch.map(({ cells }) => fitted(cells, width)),
    );
    for (const [index, { cells, line }] of batch.entries()) {
      const remedy = cells.length < width ? "filling the rest with NULL" : "extras ignored";
      if (cells.length !== width)
        shell.warn(`${file}:${line}: expected ${width} columns but found ${cells.length} - ${remedy}`);
      if (failures[index]) shell.warn(`${file}:${line}: INSERT failed: ${failures[index].message}`);
      counts[failures[index] ? "refused" : "added"]++;
    }
  }
  return counts;
}

function readBatch(reader: DelimitedReader): { cells: TextCell[]; line: number }[] {
  const batch = [];
  for (let characters = 0; batch.length < BATCH_ROWS && characters < BATCH_CHARACTERS; ) {
    const cells = reader.next();
    if (cells === undefined) break;
    for (const cell of cells) characters += 1 + (cell?.length ?? 0);
    batch.push({ cells, line: reader.line });
  }
  return batch;
}

/** An empty cell is empty text, and a missing one is NULL. */
function fitted(cells: readonly TextCell[], width: number): TextCell[] {
  const row: TextCell[] = [];
  for (let index = 0; index < width; index++) row.push(index < cells.length ? (cells[index] ?? "") : null);
  return row;
}
