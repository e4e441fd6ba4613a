/** The name of a SQLite result code, extended where SQLite has one: `SQLITE_CONSTRAINT_UNIQUE`. */
export type ErrorCode = `SQLITE_${string}`;

/** Every failure of SQL, with SQLite's message and code. Any other error that leaves the engine is a bug. */
export class SqlError extends Error {
  override readonly name: string = "SqlError";
  readonly code: ErrorCode;
  /** Where the fault starts in the caller's SQL, in UTF-16 units, if it has a place there. */
  readonly offset: number | undefined;

  constructor(message: string, code: ErrorCode = "SQLITE_ERROR", offset?: number) {
    // React Native, where the HTTP client runs too, lacks this method.
    super(message.toWellFormed?.() ?? message);
    this.code = code;
    this.offset = offset;
  }
}

/** For a failure in text that the caller did not give, such as a view's, where an offset would mislead. */
export function withoutOffset(error: unknown): unknown {
  return error instanceof SqlError && error.offset !== undefined ? new SqlError(error.message, error.code) : error;
}

export function corrupt(detail?: string): SqlError {
  return new SqlError(`database disk image is malformed${detail ? ` (${detail})` : ""}`, "SQLITE_CORRUPT");
}

export function full(detail?: string): SqlError {
  return new SqlError(`database or disk is full${detail ? ` (${detail})` : ""}`, "SQLITE_FULL");
}

export function readOnly(): SqlError {
  return new SqlError("attempt to write a readonly database", "SQLITE_READONLY");
}

export function tooBig(): SqlError {
  return new SqlError("string or blob too big", "SQLITE_TOOBIG");
}

export function misuse(message: string): SqlError {
  return new SqlError(message, "SQLITE_MISUSE");
}

export function staleSnapshot(): SqlError {
  return new SqlError("database is locked", "SQLITE_BUSY_SNAPSHOT");
}

export function closed(): SqlError {
  return new SqlError("the database connection is not open", "SQLITE_MISUSE");
}

/** Checks what the compiler cannot for callers in plain JavaScript. */
export function requireType(value: unknown, type: "string" | "function", role: string): void {
  if (typeof value !== type) throw misuse(`${role} must be a ${type}`);
}

export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof value === "object" && value !== null && "then" in value && typeof value.then === "function";
}
