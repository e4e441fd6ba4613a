import { encodeUtf8, utf8Length } from "../../../engine/bytes.ts";
import { quoteNameIfNeeded } from "../../../engine/sql-text.ts";
import { doubleQuotes, toText, type Value } from "../../../engine/values.ts";
import { sqlLiteral } from "../../../formats/export/sql-literal.ts";
import type { Settings } from "../settings.ts";
import { cellText, quotedText } from "./cell-text.ts";

/** A mode that writes each row as it comes. A result without rows writes nothing at all. */
export interface RowFormat {
  readonly opening?: string;
  readonly between?: string;
  readonly closing?: string;
  row(values: readonly Value[]): string;
}

type FormatMaker = (columns: readonly string[], settings: Settings) => RowFormat;

const MIN_LINE_LABEL = 5;
/** Anything but printable ASCII, and both kinds of quote. */
const NEEDS_CSV_QUOTES = /[^!#-&(-~]|^$/;
const HTML_ENTITIES: Record<string, string> = { "<": "&lt;", ">": "&gt;", "&": "&amp;", '"': "&quot;", "'": "&#39;" };

export const ROW_FORMATS = {
  list: listFormat,
  ascii: listFormat,
  csv: (columns, settings) => separated(columns, settings, (value) => csvCell(value, settings)),
  quote: (columns, settings) => separated(columns, settings, quotedText),
  line: lineFormat,
  html: htmlFormat,
  insert: insertFormat,
  json: jsonFormat,
} satisfies Record<string, FormatMaker>;

function separated(columns: readonly string[], settings: Settings, cell: (value: Value) => string): RowFormat {
  const row = (values: readonly Value[]): string =>
    values.map(cell).join(settings.columnSeparator) + settings.rowSeparator;
  return { opening: settings.headers ? row(columns) : "", row };
}

function listFormat(columns: readonly string[], settings: Settings): RowFormat {
  return separated(columns, settings, (value) => cellText(value, settings.nullValue));
}

function csvCell(value: Value, { nullValue, columnSeparator }: Settings): string {
  const text = cellText(value, nullValue);
  const quoted = value !== null && (NEEDS_CSV_QUOTES.test(text) || text.includes(columnSeparator));
  return quoted ? `"${doubleQuotes(text, '"')}"` : text;
}

function lineFormat(columns: readonly string[], { nullValue, rowSeparator }: Settings): RowFormat {
  const width = Math.max(MIN_LINE_LABEL, ...columns.map(utf8Length));
  const labels = columns.map((name) => `${" ".repeat(width - utf8Length(name))}${name} = `);
  return {
    between: rowSeparator,
    row: (values) => values.map((value, index) => labels[index] + cellText(value, nullValue) + rowSeparator).join(""),
  };
}

function htmlFormat(columns: readonly string[], { headers, nullValue }: Settings): RowFormat {
  const escaped = (value: Value): string =>
    cellText(value, nullValue).replace(/[<>&"']/g, (sign) => HTML_ENTITIES[sign]);
  const row = (tag: string, values: readonly Value[]): string =>
    `<TR>${values.map((value) => `<${tag}>${escaped(value)}</${tag}>\n`).join("")}</TR>\n`;
  return { opening: headers ? row("TH", columns) : "", row: (values) => row("TD", values) };
}

function insertFormat(columns: readonly string[], { headers, insertTable }: Settings): RowFormat {
  const target = quoteNameIfNeeded(insertTable) + (headers ? `(${columns.map(quoteNameIfNeeded).join(",")})` : "");
  return { row: (values) => `INSERT INTO ${target} VALUES(${values.map(sqlLiteral).join(",")});\n` };
}

function jsonFormat(columns: readonly string[]): RowFormat {
  const keys = columns.map(jsonValue);
  return {
    opening: "[",
    between: ",\n",
    closing: "]\n",
    row: (values) => `{${values.map((value, index) => `${keys[index]}:${jsonValue(value)}`).join(",")}}`,
  };
}

function jsonValue(value: Value): string {
  if (value === null) return "null";
  if (value === Infinity || value === -Infinity) return sqlLiteral(value);
  if (typeof value !== "string" && !(value instanceof Uint8Array)) return toText(value);
  // A byte that is not UTF-8 becomes the character of that number, so that the output is JSON.
  return JSON.stringify(toText(value).replace(/\p{Surrogate}/gu, (stray) => String.fromCharCode(...encodeUtf8(stray))));
}
