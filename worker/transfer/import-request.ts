import { type Format, type ImportOptions, parseImportOptions } from "../../formats/import/options.ts";
import { HttpError } from "../http/errors.ts";
import type { Limits } from "../limits/limits.ts";

const FORMAT_BY_TYPE: ReadonlyMap<string, Format> = new Map([
  ["text/csv", "csv"],
  ["application/csv", "csv"],
  ["text/plain", "csv"],
  // What browsers on Windows call a .csv file.
  ["application/vnd.ms-excel", "csv"],
  // The type says nothing of what is inside, so this is the default that a file of no known extension gets.
  ["application/gzip", "csv"],
  ["application/x-gzip", "csv"],
  ["text/tab-separated-values", "tsv"],
  ["text/tsv", "tsv"],
  ["application/json", "json"],
  ["application/x-ndjson", "jsonl"],
  ["application/ndjson", "jsonl"],
  ["application/jsonl", "jsonl"],
  ["application/x-jsonlines", "jsonl"],
  ["application/geo+json", "geojson"],
  ["application/vnd.geo+json", "geojson"],
  ["text/x-postgres-copy", "copy"],
  ["text/x-fixed-width", "fixed"],
  ["application/sql", "sql"],
  ["application/x-sql", "sql"],
  ["text/x-sql", "sql"],
]);

/** Many clients claim UTF-8 for any text, and the bytes tell the Unicode encodings apart anyway. */
const UNICODE_CHARSET = /^(?:utf-?(?:8|16)|us-ascii)$/;
/** Room for the rest of a row, beside a value of the largest size. */
const RECORD_SLACK = 1 << 20;

/** The options in the query, over what `Content-Type` says. */
export function importOptionsOf(request: Request, query: URLSearchParams, limits: Limits): ImportOptions {
  const header = request.headers.get("content-type")?.toLowerCase() ?? "";
  const type = header.split(";")[0].trim();
  const format = FORMAT_BY_TYPE.get(type);
  if (type.startsWith("multipart/") || (format === undefined && !query.has("format"))) {
    throw new HttpError(415, "unknown_format", `The Content-Type "${type}" names no format that can be imported.`, {
      hint: 'Send the file\'s own bytes as text/csv, application/json or application/sql, or set the option "format".',
    });
  }
  const charset = /;\s*charset="?([^";\s]+)/.exec(header)?.[1];
  const options = parseImportOptions(query, format);
  return {
    encoding: charset === undefined || UNICODE_CHARSET.test(charset) ? undefined : charset,
    ...options,
    // A script has two characters for each byte of a blob.
    maxRecordLength: (options.format === "sql" ? 2 : 1) * limits.maxValueBytes + RECORD_SLACK,
  };
}
