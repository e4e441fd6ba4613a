import { explained, HttpError } from "../../http/errors.ts";

/** Code that was written for PostgREST tests for Postgres's codes, above all for 23505. */
const POSTGRES_CODES: Readonly<Record<string, string>> = {
  SQLITE_CONSTRAINT_UNIQUE: "23505",
  SQLITE_CONSTRAINT_PRIMARYKEY: "23505",
  SQLITE_CONSTRAINT_ROWID: "23505",
  SQLITE_CONSTRAINT_FOREIGNKEY: "23503",
  SQLITE_CONSTRAINT_NOTNULL: "23502",
  SQLITE_CONSTRAINT_CHECK: "23514",
  SQLITE_CONSTRAINT_DATATYPE: "22P02",
  SQLITE_MISMATCH: "22P02",
  SQLITE_CONSTRAINT_TRIGGER: "P0001",
};

/** A broken constraint under Postgres's code, with SQLite's in `details`. Any other error is returned as it is. */
export function withPostgresCode(error: unknown): unknown {
  const refusal = explained(error);
  if (!refusal || !Object.hasOwn(POSTGRES_CODES, refusal.code)) return error;
  const { status, code, message, explanation } = refusal;
  const details = explanation.details ? `${code}. ${explanation.details}` : code;
  return new HttpError(status, POSTGRES_CODES[code], message, { ...explanation, details });
}
