import type { Sql } from "./sql.ts";

/** An INTEGER is a bigint, so every `number` is a REAL. */
export type Value = null | bigint | number | string | Uint8Array;

/** One statement, and how much of its answer SQL defines. */
export interface Step {
  readonly sql: Sql;
  /** The same meaning, for a form that `node:sqlite` does not have. */
  readonly forOracle?: Sql;
  readonly parameters?: Readonly<Record<string, Value>>;
  /** It changes nothing. */
  readonly reads?: boolean;
  /** The result columns that the rows are sorted by. Rows that tie in them may come in any order. */
  readonly sortedBy?: readonly number[];
  /** The result columns that may hold any one of several equal values. */
  readonly representatives?: readonly number[];
}

/** The statements that one new database is given. */
export interface Case {
  /** Whether the engine gets so little memory that its cache, sorts and groups spill, and tiny batches. */
  readonly cramped: boolean;
  readonly steps: readonly Step[];
}

/**
 * One value for all that some collation holds equal: 1 and 1.0; 'a', 'A' and 'a '. Both databases have it as the SQL
 * function `fold`, which a statement applies wherever SQL leaves open which of them it gets.
 */
export function fold(value: Value): Value {
  if (typeof value === "string") return value.replace(/ +$/, "").replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  const isWhole = typeof value === "number" && Number.isInteger(value) && value >= -(2 ** 63) && value < 2 ** 63;
  return isWhole ? BigInt(value) : value;
}
