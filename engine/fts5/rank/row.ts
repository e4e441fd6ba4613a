import type { Value } from "../../values/value.ts";
import type { Positions } from "../index/positions.ts";
import type { PlacedPhrase } from "../query/tree.ts";
import type { SearchTable } from "../table.ts";

/** What `bm25` needs to know of the whole table. */
export interface Statistics {
  /** The mean number of tokens in a row. */
  readonly meanSize: number;
  /** For each phrase, its inverse document frequency. */
  readonly rarities: readonly number[];
}

/** The row that a scan is on, as the auxiliary functions see it. */
export interface MatchedRow {
  readonly table: SearchTable;
  /** Those of the query. A scan without MATCH has none. */
  readonly phrases: readonly PlacedPhrase[];
  /** For each phrase, where it starts in the row. */
  hits(): readonly Positions[];
  value(column: number): Value;
  locale(column: number): Value;
  /** The number of tokens in the whole row. */
  size(): number;
  /** The number of tokens in each column. */
  sizes(): readonly number[];
  statistics(): Statistics;
  /** The most bytes that a result may have. */
  maxLength(): number;
  /** Counts the work on so many bytes against the statement's budget. */
  pay(bytes: number): void;
}

/** A function that takes an FTS5 table as its first argument. It is given the others. */
export type AuxiliaryFunction = (row: MatchedRow, args: readonly Value[]) => Value;
