// The pieces of JSON that pipelines and cursors both answer with.

import type { Execution, ResultColumn } from "../../engine/host.ts";
import type { Evaluator } from "../../engine/values.ts";
import { hranaText } from "../../formats/hrana-value.ts";
import { explained } from "../http/errors.ts";
import { describeError, log } from "../observe/log.ts";

const EXTENDED_CODE = /^(SQLITE_[A-Z]+)_.*/;

export function columnsText(columns: readonly ResultColumn[]): string {
  return JSON.stringify(columns.map(({ name, origin }) => ({ name, decltype: origin?.declaredType || null })));
}

/** Writes each value as it is read, so that a limit stops a wide row of large values early. */
export function writeRow(columns: readonly Evaluator[], output: { write(text: string): void }): true {
  for (let index = 0; index < columns.length; index++) {
    output.write((index === 0 ? "[" : ",") + hranaText(columns[index]()));
  }
  output.write("]");
  return true;
}

/** Two fields, without braces. There is no execution for a text that holds no statement. */
export function countsText(execution: Execution | undefined): string {
  const rowid = execution ? `"${execution.lastInsertRowid()}"` : "null";
  return `"affected_row_count":${execution?.changedRows ?? 0},"last_insert_rowid":${rowid}`;
}

/**
 * Programs written for libSQL compare `code` with SQLite's primary codes, so the extended one has a field of its own.
 * A failure that is not the caller's to read about is thrown on.
 */
export function errorText(error: unknown, database: string): string {
  const refusal = explained(error);
  if (!refusal) throw error;
  const { status, message, code } = refusal;
  if (status >= 500) log("error", "statement_failed", { database, error: describeError(error) });
  return JSON.stringify({ message, code: code.replace(EXTENDED_CODE, "$1"), extended_code: code });
}
