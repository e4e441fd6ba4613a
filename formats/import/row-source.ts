import type { Table } from "../../engine/schema.ts";
import { CopyRows, findCopyBlock } from "./copy-rows.ts";
import { findLayout, type Layout } from "./delimited/delimited-layout.ts";
import { DelimitedRows } from "./delimited/delimited-rows.ts";
import { FixedRows } from "./fixed-rows.ts";
import { dumpInPlaceOfRows } from "./foreign-dump.ts";
import { findJsonLayout } from "./json/json-layout.ts";
import { JsonRows } from "./json/json-rows.ts";
import { badLine } from "./line-error.ts";
import type { ImportOptions } from "./options.ts";
import { askedType, type Cell, findColumn, headerKey, type RowReader } from "./rows.ts";
import type { TextWindow } from "./text/text-window.ts";
import type { Warnings } from "./warnings.ts";

/** The rows of a file, which can be read again and again. */
export interface RowSource {
  /** Whether cells come with their types. If not, each is text or null. */
  readonly isTyped: boolean;
  readonly layout?: Layout;
  /** The keys that lead to the rows in a JSON object. */
  readonly path?: string | undefined;
  /** The reader adds its warnings when it reaches the end of the file. */
  open(warnings: Warnings): RowReader;
}

const NO_ROWS: RowReader = { names: [], line: 0, next: () => undefined };
const JSON_FORMATS: ReadonlySet<string> = new Set(["json", "jsonl", "geojson"]);
const START_LENGTH = 2048;
const JSON_START = /^\s*(?:\[\s*)?\{\s*"(?:[^"\\\n]|\\.)*"\s*:/;
/** What often arrives under the name of a CSV file, and would load as a column of nonsense. */
const NO_TABLE: readonly (readonly [RegExp, string])[] = [
  [/^\s*<(?:!doctype|html|table|\?xml)\b/i, "the file is HTML or XML, and not a table of text. Save it as CSV."],
  [/^\s*```/, "the file starts with Markdown's code fence. Remove the fences."],
];

/** `table` is the one that takes the rows, if it exists. Its columns help to find the header, or stand in for one. */
export function* rowSource(
  open: () => TextWindow,
  options: ImportOptions,
  table: Table | undefined,
  warnings: Warnings,
): Generator<"checking", RowSource> {
  const { format } = options;
  const stored = table?.columns.filter((column) => !column.generated).map((column) => column.name);
  if (format === "fixed") return { isTyped: false, open: () => withNullWord(new FixedRows(open(), options), options) };
  if (format === "copy") {
    const block = yield* findCopyBlock(open, options);
    return { isTyped: false, open: () => new CopyRows(open(), block, options, stored) };
  }
  if (JSON_FORMATS.has(format) || isJsonAfterAll(open(), options)) {
    const found = yield* findJsonLayout(open(), options, table, warnings);
    const wantsText = (name: string): boolean =>
      askedType(options, name) !== undefined || findColumn(table, name)?.affinity === "text";
    return { isTyped: true, path: found.path, open: () => new JsonRows(open(), found, wantsText) };
  }
  const layout = findLayout(open, options, new Set((options.columns ?? stored)?.map(headerKey)), warnings);
  if (layout === undefined) {
    warnings.add("layout", 1, "the file is empty: it has not even a header.");
    return { isTyped: false, open: () => NO_ROWS };
  }
  const openRows = (found: Warnings): RowReader =>
    withNullWord(new DelimitedRows(open(), layout, options, stored, found), options);
  return { isTyped: false, layout, open: openRows };
}

/** CSV is the format of any file whose name says nothing, so its start is checked, unless options describe it as CSV. */
function isJsonAfterAll(window: TextWindow, { delimiter, header, columns }: ImportOptions): boolean {
  if (delimiter !== undefined || header !== undefined || columns !== undefined) return false;
  const start = window.peek(START_LENGTH);
  const problem = dumpInPlaceOfRows(start) ?? NO_TABLE.find(([pattern]) => pattern.test(start))?.[1];
  if (problem !== undefined) throw badLine(window.line, problem);
  return JSON_START.test(start);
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
