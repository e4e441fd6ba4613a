import { type ErrorCode, SqlError } from "../errors.ts";

/** A refusal of `migrate`, which has then changed nothing. Its `code` is that of the failure behind it. */
export class MigrationError extends SqlError {
  override readonly name: string = "MigrationError";
  /**
   * `changed`: it was applied with another text. `failed`: it was run, and it or the checks after it failed.
   * `doubtful`: another tool may have applied it, or a part of it.
   */
  readonly reason: "changed" | "failed" | "doubtful";
  readonly migration: string;
  /** From 1: where the statement that failed starts, if one did. */
  readonly line: number | undefined;

  constructor(reason: MigrationError["reason"], migration: string, message: string, code: ErrorCode, line?: number) {
    super(message, code);
    this.reason = reason;
    this.migration = migration;
    this.line = line;
  }
}

export function changedText(migration: string): MigrationError {
  const message = `Migration ${migration} has changed since it was applied. Restore its text, and put the change in a new migration.`;
  return new MigrationError("changed", migration, message, "SQLITE_CONSTRAINT");
}

export function inDoubt(migration: string, doubt: string): MigrationError {
  const message =
    `Migration ${migration} may have been applied already: ${doubt}. If the database has its changes, mark it as applied ` +
    "(--mark-applied, or the option markApplied). If it has none of them, run it with --ignore-doubts, or ignoreDoubts.";
  return new MigrationError("doubtful", migration, message, "SQLITE_ERROR");
}

export function failure(migration: string, error: unknown, line?: number): unknown {
  if (!(error instanceof SqlError) || error instanceof MigrationError) return error;
  const message = `Migration ${migration} failed${line === undefined ? "" : ` at line ${line}`}: ${error.message}`;
  return new MigrationError("failed", migration, message, error.code, line);
}
