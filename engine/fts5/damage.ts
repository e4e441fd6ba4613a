import { SqlError } from "../errors.ts";

/** The error for shadow tables that make no sense. */
export function damaged(message: string = "database disk image is malformed"): SqlError {
  return new SqlError(message, "SQLITE_CORRUPT_VTAB");
}
