import { SqlError } from "../errors.ts";

export interface ParseLimits {
  /** Characters in one statement. */
  readonly sqlLength: number;
  /** Bytes that a statement may hold, its syntax tree included. */
  readonly memory: number;
  /** The height of an expression tree, subqueries included. */
  readonly expressionDepth: number;
  /** The largest parameter index. */
  readonly variables: number;
  /** The SELECTs in one compound. The rows of a VALUES do not count. */
  readonly compoundTerms: number;
  readonly functionArguments: number;
}

/** SQLite's own defaults. */
export const DEFAULT_PARSE_LIMITS: ParseLimits = {
  sqlLength: 1_000_000_000,
  memory: Infinity,
  expressionDepth: 1000,
  variables: 32766,
  compoundTerms: 500,
  functionArguments: 1000,
};

/** About what a token takes in a syntax tree, and in the tree that is resolved from it. */
export const BYTES_PER_TOKEN = 64;

export function tooLong(limit: number): SqlError {
  return new SqlError(`statement exceeds the length limit of ${limit} characters`, "SQLITE_TOOBIG");
}

export const MAX_FROM_ITEMS = 200;

/**
 * Bounds recursion, in the parser and in every later pass, to what a JavaScript stack holds. An operand inside
 * another costs 1, and so does a list. A query, window, filter or sort costs more: it takes many more frames.
 */
export const MAX_NESTING = 1200;
export const QUERY_NESTING_COST = 8;
