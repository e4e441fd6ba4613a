import { Tokenizer } from "../../../engine/sql-text.ts";
import { type Result, readAll } from "../backend.ts";
import type { Output } from "../output.ts";
import { alignsColumns, type Settings } from "../settings.ts";
import { writeAligned } from "./aligned.ts";
import { explainFormat, writePlanTree } from "./explain.ts";
import { ROW_FORMATS, type RowFormat } from "./row-formats.ts";

/** Writes the result of the statement `sql` in the mode that the settings choose. */
export function writeResult(sql: string, result: Result, settings: Settings, output: Output): void {
  const { columns } = result;
  const { mode, explain } = settings;
  const tokens = new Tokenizer(sql, 0);
  const explains = explain === "auto" && tokens.scan() === "EXPLAIN";
  if (explains && tokens.scan() === "QUERY") {
    const rows = readAll(result);
    if (rows.length > 0) writePlanTree(rows, output);
  } else if (explains || explain === "on") {
    writeRows(result, explainFormat(columns, settings), output);
  } else if (alignsColumns(mode)) {
    const rows = readAll(result);
    if (rows.length > 0) writeAligned(mode, columns, rows, settings, output);
  } else {
    writeRows(result, ROW_FORMATS[mode](columns, settings), output);
  }
}

function writeRows(result: Result, format: RowFormat, output: Output): void {
  const { opening = "", between = "", closing = "" } = format;
  const first = result.next();
  if (first === undefined) return;
  output.write(opening + format.row(first));
  try {
    for (let row = result.next(); row !== undefined; row = result.next()) output.write(between + format.row(row));
  } finally {
    output.write(closing);
  }
}
