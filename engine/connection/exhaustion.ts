import { SqlError, tooBig } from "../errors.ts";

// Plain texts, because compiling a regular expression near the end of the stack fails in its turn.
const STACK_OVERFLOW = ["call stack", "too much recursion"];
const LONG_STRING = ["invalid string length"];
const NO_MEMORY = ["allocation failed", "invalid array", "invalid typed array length", "maximum size exceeded"];

export function tooDeep(): SqlError {
  return new SqlError("statement is nested too deeply", "SQLITE_TOOBIG");
}

/** The last guard behind the limits: turns the JavaScript engine's running out of something into a `SqlError`. */
export function asSqlError(error: unknown): unknown {
  if (!(error instanceof RangeError || (error instanceof Error && error.name === "InternalError"))) return error;
  const refusal = refusalFor(error.message.toLowerCase());
  return refusal ? Object.assign(refusal, { cause: error }) : error;
}

function refusalFor(message: string): SqlError | undefined {
  const mentioned = (phrase: string): boolean => message.includes(phrase);
  if (STACK_OVERFLOW.some(mentioned)) return tooDeep();
  if (LONG_STRING.some(mentioned)) return tooBig();
  return NO_MEMORY.some(mentioned) ? new SqlError("out of memory", "SQLITE_NOMEM") : undefined;
}
