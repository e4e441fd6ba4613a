import { inserts } from "../../scripts/places/place-statements.ts";
import type { Call, Cell } from "../protocol.ts";

/** The built-in SQL and D1 take no more in one statement. */
export const MAX_PARAMETERS = 100;
const ROWS_PER_TRANSACTION = 10_000;

export interface Dataset {
  readonly name: string;
  readonly schema: readonly string[];
  /** The INSERTs that fill it, as one list for each transaction. */
  transactions(): Iterable<readonly Call[]>;
}

export function insertCalls(table: string, rows: readonly Cell[][]): Call[] {
  return Array.from(inserts(table, rows, MAX_PARAMETERS), ({ sql, params }) => ({ sql, params }));
}

/** The transactions that give a table its rows, which are numbered from 1. */
export function* fill(table: string, count: number, row: (id: number) => Cell[]): Generator<Call[]> {
  for (let done = 0; done < count; done += ROWS_PER_TRANSACTION) {
    const length = Math.min(ROWS_PER_TRANSACTION, count - done);
    yield insertCalls(
      table,
      Array.from({ length }, (_, at) => row(done + at + 1)),
    );
  }
}

export function call(sql: string, ...params: Cell[]): Call {
  return { sql, params };
}
