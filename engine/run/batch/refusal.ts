import { SqlError } from "../../errors.ts";

/** Thrown where a batch cannot be computed, so that its rows go one at a time. It is made once, since a stack is slow. */
export const REFUSAL: Error = new Error("these rows cannot be read as a batch");

const FAULTS_OF_ROWS = /^SQLITE_(ERROR|TOOBIG|NOMEM|MISMATCH|CORRUPT)/;

/**
 * Whether the rows of a batch that threw this should be tried one at a time. The statement may never reach the row at
 * fault, and a policy may hide it. If it does reach it, the error comes again, and at the right moment.
 */
export function isRefusal(error: unknown): boolean {
  return error === REFUSAL || (error instanceof SqlError && FAULTS_OF_ROWS.test(error.code));
}
