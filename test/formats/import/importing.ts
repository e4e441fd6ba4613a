import { connectionOf } from "../../../engine/api/database.ts";
import { Database } from "../../../engine/index.ts";
import { unpack } from "../../../formats/import/gzip.ts";
import { importSteps } from "../../../formats/import/import.ts";
import { type Input, inputOf } from "../../../formats/import/input.ts";
import { type ImportOptions, parseImportOptions } from "../../../formats/import/options.ts";
import { runToEnd } from "../../../formats/run-to-end.ts";

export type File = string | Uint8Array | Input;

/** Runs an import to its end, with no pause. */
export function importData(...given: Parameters<typeof importSteps>) {
  return runToEnd(importSteps(...given));
}

/** Imports into the table `t`, as CSV unless the options say otherwise. */
export function load(file: File, options: Partial<ImportOptions> = {}, db = new Database()) {
  const bytes = typeof file === "string" ? new TextEncoder().encode(file) : file;
  const input = bytes instanceof Uint8Array ? inputOf(bytes) : bytes;
  const result = importData(connectionOf(db), runToEnd(unpack(input)), { format: "csv", table: "t", ...options });
  return { db, result, rows: (sql = "SELECT * FROM t") => db.prepare(sql).raw().all() };
}

export const rowsOf = (file: File, options?: Partial<ImportOptions>, schema = "") =>
  load(file, options, new Database().exec(schema)).rows();

/** Imports with options as a URL's query gives them. Each warning is shown as its code and its lines. */
export function outcome(file: File, query = "", schema = "") {
  const options = parseImportOptions(new URLSearchParams(`table=t&${query}`), "csv");
  const { rows, result } = load(file, options, new Database().exec(schema));
  return { cells: rows().flat(), warnings: result.warnings.map(({ code, lines }) => `${code} ${lines}`) };
}

export const loadScript = (file: File, db?: Database) => load(file, { format: "sql" }, db);

export function inChunksOf(length: number, bytes: Uint8Array): Input {
  return {
    size: bytes.length,
    *chunks() {
      for (let at = 0; at < bytes.length; at += length) yield bytes.subarray(at, at + length);
    },
  };
}
