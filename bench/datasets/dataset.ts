import type { Call, Cell } from "../protocol.ts";

/** The built-in SQL and D1 take no more in one statement. */
export const MAX_PARAMETERS = 100;

export interface Dataset {
  readonly name: string;
  readonly schema: readonly string[];
  /** The INSERTs that fill it, as one list for each transaction. */
  transactions(): Iterable<readonly Call[]>;
}

export function insertCalls(table: string, rows: readonly Cell[][]): Call[] {
  const placeholders = `(${rows[0].map(() => "?").join(", ")})`;
  const rowsEach = Math.floor(MAX_PARAMETERS / rows[0].length);
  const calls: Call[] = [];
  for (let start = 0; start < rows.length; start += rowsEach) {
    const part = rows.slice(start, start + rowsEach);
    calls.push({ sql: `INSERT INTO ${table} VALUES ${part.map(() => placeholders).join(", ")}`, params: part.flat() });
  }
  return calls;
}

export function call(sql: string, ...params: Cell[]): Call {
  return { sql, params };
}
