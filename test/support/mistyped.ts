const MISTYPED =
  /syntax error|^(?:incomplete input|unrecognized token|no such (?:table|column|function|index)|wrong number of arg)|has no column named|values were supplied|values for \d+ columns/;

/** Throws if SQLite's error shows that a test's own SQL is wrong, which would fail on both engines and so agree. */
export function refuseMistyped(message: string, sql: string): void {
  if (MISTYPED.test(message)) throw new Error(`The test's SQL is mistyped: ${message}\n${sql.slice(0, 500)}`);
}
