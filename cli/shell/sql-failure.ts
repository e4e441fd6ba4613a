import { SqlError } from "../../engine/errors.ts";
import { PrepareError } from "./backend.ts";

/** SQLite's primary result codes, each at its number. */
const RESULT_CODES = `OK ERROR INTERNAL PERM ABORT BUSY LOCKED NOMEM READONLY INTERRUPT IOERR CORRUPT NOTFOUND FULL
  CANTOPEN PROTOCOL EMPTY SCHEMA TOOBIG CONSTRAINT MISMATCH MISUSE NOLFS AUTH FORMAT RANGE NOTADB`.split(/\s+/);
const SHOWN_BEFORE = 50;
const SHOWN_LENGTH = 78;
const LEFT_LABEL = "error here ---";
const LEFT_LABEL_FROM = 25;

export interface SqlFailure {
  readonly whileCompiling: boolean;
  readonly code: number;
  /** The message, with the code and the place in the SQL where it has them. */
  readonly text: string;
}

/** Words an error as `sqlite3` does. `sql` starts at the statement that failed. Any other error is thrown on. */
export function describeFailure(error: unknown, sql: string): SqlFailure {
  const cause = error instanceof PrepareError ? error.cause : error;
  if (!(cause instanceof SqlError)) throw error;
  const code = Math.max(1, RESULT_CODES.indexOf(cause.code.split("_")[1]));
  const { offset = sql.length } = cause;
  const place = offset >= sql.length || cause.message.startsWith("no such table") ? "" : pointAt(sql, offset);
  return { whileCompiling: cause !== error, code, text: `${cause.message}${code > 1 ? ` (${code})` : ""}${place}` };
}

function pointAt(sql: string, offset: number): string {
  const start = Math.max(0, offset - SHOWN_BEFORE);
  const column = offset - start;
  const excerpt = sql
    .slice(start, start + SHOWN_LENGTH)
    .toWellFormed()
    .replace(/\s/g, " ");
  const pointer = column < LEFT_LABEL_FROM ? `${" ".repeat(column)}^--- error here` : `${LEFT_LABEL.padStart(column)}^`;
  return `\n  ${excerpt}\n  ${pointer}`;
}
