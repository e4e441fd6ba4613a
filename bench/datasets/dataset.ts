import { inserts } from "../../scripts/places/place-statements.ts";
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
  return Array.from(inserts(table, rows, MAX_PARAMETERS), ({ sql, params }) => ({ sql, params }));
}

export function call(sql: string, ...params: Cell[]): Call {
  return { sql, params };
}
