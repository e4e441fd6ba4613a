// What an import would make of the start of a file, worked out by the server's own readers.
import type { Table } from "../../engine/schema.ts";
import type { Value } from "../../engine/values.ts";
import { FormatError } from "../../formats/format-error.ts";
import { gunzip, isGzipped } from "../../formats/import/gzip.ts";
import { inputOf } from "../../formats/import/input.ts";
import type { ImportOptions } from "../../formats/import/options.ts";
import { placeCells } from "../../formats/import/placement.ts";
import { valueFor } from "../../formats/import/row-inserter.ts";
import { type RowSource, rowSource } from "../../formats/import/row-source.ts";
import type { Cell, RowReader } from "../../formats/import/rows.ts";
import { detectEncoding } from "../../formats/import/text/encoding.ts";
import { TextWindow } from "../../formats/import/text/text-window.ts";
import { type ImportWarning, Warnings } from "../../formats/import/warnings.ts";
import { runToEnd } from "../../formats/run-to-end.ts";

const SAMPLE_BYTES = 512 * 1024;
const SHOWN_ROWS = 50;
const SHOWN_CHARACTERS = 4000;
const LINE_FEED = 0x0a;

interface RowsPreview {
  readonly encoding: string;
  readonly delimiter: string | undefined;
  readonly columns: readonly { readonly name: string; readonly type: string }[];
  readonly rows: readonly Value[][];
  /** Unknown if only the start of the file was read. Later rows may then widen a new column's type. */
  readonly rowCount: number | undefined;
  readonly warnings: readonly ImportWarning[];
}

export type Preview = RowsPreview | { readonly script: string };

export async function previewImport(file: Blob, options: ImportOptions, table: Table | undefined): Promise<Preview> {
  const { start, isWhole } = await readStart(file);
  const input = inputOf(isWhole ? start : start.subarray(0, cutPoint(start)));
  const warnings = new Warnings();
  const encoding = runToEnd(detectEncoding(input, options.encoding, warnings));
  if (options.format === "sql") return { script: new TextDecoder(encoding).decode(start).slice(0, SHOWN_CHARACTERS) };
  const open = (): TextWindow => new TextWindow(input, encoding).skipLines(options.skip ?? 0);
  const all = runToEnd(rowSource(open, { ...options, isPartial: !isWhole }, table, warnings));
  const rowCount = isWhole ? countRows(all, false) : undefined;
  // The sample's last row may be cut short.
  const source = isWhole ? all : firstRows(all, Math.max(1, countRows(all, true) - 1));
  const columns = runToEnd(placeCells(source, table, options, warnings));
  const reader = source.open(new Warnings());
  const rows: Value[][] = [];
  for (let cells = reader.next(); cells && rows.length < SHOWN_ROWS; cells = reader.next()) {
    const row: Cell[] = cells;
    rows.push(columns.map((column) => valueFor(column, row) ?? null));
  }
  return { encoding, delimiter: source.layout?.dialect.delimiter, columns, rows, rowCount, warnings: warnings.list };
}

async function readStart(file: Blob): Promise<{ start: Uint8Array; isWhole: boolean }> {
  const sent = new Uint8Array(await file.slice(0, SAMPLE_BYTES).arrayBuffer());
  const isWhole = file.size <= SAMPLE_BYTES;
  if (!isGzipped(inputOf(sent))) return { start: sent, isWhole };
  const start = new Uint8Array(SAMPLE_BYTES);
  let length = 0;
  try {
    for (const chunk of gunzip(inputOf(sent))) {
      start.set(chunk.subarray(0, SAMPLE_BYTES - length), length);
      length += chunk.length;
      if (length > SAMPLE_BYTES) return { start, isWhole: false };
    }
  } catch (error) {
    // The start of a longer file breaks off, as it must.
    if (isWhole) throw error;
  }
  return { start: start.subarray(0, length), isWhole };
}

/** Where a sample can end between two characters. */
function cutPoint(bytes: Uint8Array): number {
  const isUtf16 = bytes.subarray(0, 512).includes(0);
  const lineEnd = bytes.lastIndexOf(LINE_FEED) + 1;
  if (isUtf16) return lineEnd > 0 ? lineEnd + (lineEnd % 2) : bytes.length;
  return lineEnd > bytes.length / 2 ? lineEnd : bytes.findLastIndex((byte) => byte < 0x80) + 1;
}

function countRows(source: RowSource, mayBreakOff: boolean): number {
  const reader = source.open(new Warnings());
  let count = 0;
  try {
    while (reader.next()) count++;
  } catch (error) {
    if (!(mayBreakOff && error instanceof FormatError)) throw error;
  }
  return count;
}

function firstRows(source: RowSource, count: number): RowSource {
  const open = (warnings: Warnings): RowReader => {
    const reader = source.open(warnings);
    let left = count;
    return {
      names: reader.names,
      get line(): number {
        return reader.line;
      },
      next: () => (left-- > 0 ? reader.next() : undefined),
    };
  };
  return { ...source, open };
}
