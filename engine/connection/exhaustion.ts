import { SqlError, tooBig } from "../errors.ts";

const STACK_OVERFLOW = /call stack|too much recursion/i;
const LONG_STRING = /invalid string length|create a string longer/i;
const NO_MEMORY = /allocation failed|invalid (typed )?array (buffer )?length|maximum size exceeded/i;

/** The last guard behind the limits: turns the JavaScript engine's running out of something into a `SqlError`. */
export function asSqlError(error: unknown): unknown {
  if (!(error instanceof RangeError || (error instanceof Error && error.name === "InternalError"))) return error;
  if (STACK_OVERFLOW.test(error.message)) return new SqlError("statement is nested too deeply", "SQLITE_TOOBIG");
  if (LONG_STRING.test(error.message)) return tooBig();
  return NO_MEMORY.test(error.message) ? new SqlError("out of memory", "SQLITE_NOMEM") : error;
}
