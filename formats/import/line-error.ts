import { SqlError } from "../../engine/errors.ts";
import { FormatError } from "../format-error.ts";

const SHOWN_LENGTH = 60;

export function badLine(line: number, problem: string): FormatError {
  return new FormatError(`Line ${line}: ${problem}`);
}

/** Puts the line before a failure of SQL, which keeps its code. */
export function atLine(line: number, error: unknown): unknown {
  return error instanceof SqlError ? new SqlError(`Line ${line}: ${error.message}`, error.code) : error;
}

/** A piece of the file as a message shows it. */
export function shown(text: string): string {
  return JSON.stringify(text.length > SHOWN_LENGTH ? `${text.slice(0, SHOWN_LENGTH)}…` : text);
}
