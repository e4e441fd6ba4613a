import type { Table } from "../../engine/schema/objects.ts";
import { CopyRows } from "./copy-rows.ts";
import { findLayout, type Layout } from "./delimited-layout.ts";
import { DelimitedRows } from "./delimited-rows.ts";
import { FixedRows } from "./fixed-rows.ts";
import { JsonRows } from "./json-rows.ts";
import type { ImportOptions } from "./options.ts";
import { type Cell, headerKey, type RowReader } from "./rows.ts";
import type { TextWindow } from "./text-window.ts";

/** The rows of a file, which can be read again and again. */
export interface RowSource {
  /** Whether cells come with their types. If not, each is text or null. */
  readonly isTyped: boolean;
  readonly layout?: Layout;
  open(): RowReader;
}

const NO_ROWS: RowReader = { names: [], line: 0, next: () => undefined };

/** `table` is the one that takes the rows, if it exists. Its columns help to find the header, or stand in for one. */
export function rowSource(open: () => TextWindow, options: ImportOptions, table: Table | undefined): RowSource {
  const { format } = options;
  const stored = table?.columns.filter((column) => !column.generated).map((column) => column.name);
  if (format === "json" || format === "jsonl") return { isTyped: true, open: () => new JsonRows(open()) };
  if (format === "copy") return { isTyped: false, open: () => new CopyRows(open(), options, stored) };
  if (format === "fixed") return { isTyped: false, open: () => withNullWord(new FixedRows(open(), options), options) };
  const layout = findLayout(open, options, new Set((options.columns ?? stored)?.map(headerKey)));
  if (layout === undefined) return { isTyped: false, open: () => NO_ROWS };
  const openRows = (): RowReader => withNullWord(new DelimitedRows(open(), layout, options, stored), options);
  return { isTyped: false, layout, open: openRows };
}

function withNullWord(reader: RowReader, { null: word }: ImportOptions): RowReader {
  if (word === undefined) return reader;
  return {
    names: reader.names,
    get line(): number {
      return reader.line;
    },
    next: (): Cell[] | undefined => reader.next()?.map((cell) => (cell === word ? null : cell)),
  };
}
