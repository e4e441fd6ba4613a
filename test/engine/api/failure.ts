import { SqlError } from "../../../engine/index.ts";

/** The code and message of the `SqlError` that `work` throws. Any other outcome fails the test. */
export function failure(work: () => unknown): string {
  try {
    work();
  } catch (error) {
    if (error instanceof SqlError) return `${error.code}: ${error.message}`;
    throw error;
  }
  throw new Error("expected a SqlError, but nothing was thrown");
}
