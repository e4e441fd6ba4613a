import { SqlError } from "../errors.ts";

export function misuse(message: string): SqlError {
  return new SqlError(message, "SQLITE_MISUSE");
}

/** Checks what the compiler cannot for callers in plain JavaScript. */
export function requireType(value: unknown, type: "string" | "function", role: string): void {
  if (typeof value !== type) throw misuse(`${role} must be a ${type}`);
}

export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof value === "object" && value !== null && "then" in value && typeof value.then === "function";
}
