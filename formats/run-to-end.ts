/** The result of work that pauses between its steps, for a caller with nothing else to do. */
export function runToEnd<Result>(steps: Iterator<unknown, Result>): Result {
  for (let step = steps.next(); ; step = steps.next()) if (step.done) return step.value;
}
