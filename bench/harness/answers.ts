/** A sum of reals depends, in its last digits, on the order in which a plan reads them. */
const REAL_DIGITS = 12;

/** Throws unless two answers to `sql` are equal: in order too, if the statement asks for one. */
export function requireEqualRows(sql: string, actual: readonly unknown[], expected: readonly unknown[]): void {
  const [left, right] = [actual, expected].map((rows) => rows.map((row) => JSON.stringify(row, rounded)));
  if (!isOrdered(sql)) for (const rows of [left, right]) rows.sort();
  for (let at = 0; at < Math.max(left.length, right.length); at++) {
    if (left[at] === right[at]) continue;
    throw new Error(`The answers differ at row ${at + 1}: QuireDB has ${left[at]}, and SQLite has ${right[at]}.`);
  }
}

function rounded(_key: string, value: unknown): unknown {
  return typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(REAL_DIGITS)) : value;
}

function isOrdered(sql: string): boolean {
  const outer = sql.replace(/\([^()]*\)/g, "");
  return outer === sql ? sql.includes("ORDER BY") : isOrdered(outer);
}
