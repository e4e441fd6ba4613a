// How the planner and a virtual table agree on a scan. `module.ts` has the rest of the interface.
import type { Integer, TaggedValue } from "../values/value.ts";
import type { VirtualHost } from "./module.ts";

/** In place of a column's position: the rowid. */
export const ROWID_COLUMN = -1;

/** `is` is an equality that NULL can meet too. On the rowid, it is offered as `=`. */
export type ScanOperator = "=" | "is" | "<" | "<=" | ">" | ">=" | "match" | "like" | "glob";

/**
 * A condition `column operator value` that every row must meet. Only its value is unknown until the scan starts.
 * `column IN (…)` is offered as `=`, and the engine then runs one scan for each value. An OR whose every alternative
 * has a constraint is offered one alternative at a time, and the engine drops the rowids that come twice.
 */
export interface ScanConstraint {
  readonly column: number;
  readonly operator: ScanOperator;
  /** False if the value comes from a table that is not yet on a row, so that this scan cannot have it. */
  readonly usable: boolean;
}

export interface ScanOrder {
  readonly column: number;
  readonly descending: boolean;
}

export interface ScanRequest {
  /** The arguments of `FROM t(…)` come first, and those made from IN last. */
  readonly constraints: readonly ScanConstraint[];
  /** An order that would save the engine a sort, or none. The planner always asks without one too. */
  readonly orderBy: readonly ScanOrder[];
  /** The columns that the statement reads, if only in a constraint or as a function's argument. */
  readonly columns: ReadonlySet<number>;
  /** Roughly how many rows a shadow table has. */
  estimateRows(suffix: string): number;
}

export interface UsedConstraint {
  /** One of the request's usable constraints. */
  readonly constraint: ScanConstraint;
  /** The scan gives only rows that meet it, so the engine need not check. A MATCH that is left to the engine fails. */
  readonly settled: boolean;
}

export interface ScanChoice {
  readonly uses: readonly UsedConstraint[];
  /** Of one scan, where visiting one row of an ordinary table costs 1. */
  readonly cost: number;
  readonly rows: number;
  /** The rows come in the whole of the requested order. */
  readonly ordered?: boolean;
  /** What EXPLAIN QUERY PLAN shows after `VIRTUAL TABLE INDEX`, such as `0:M1`. */
  readonly label?: string;
  /**
   * Starts a scan, with one value for each of `uses`. A comparison's value has been given the column's affinity, and
   * may be NULL. In a join this runs for each outer row, so it should be cheap.
   */
  open(values: readonly TaggedValue[], host: VirtualHost): VirtualRows;
}

/** One scan. Another statement of the connection may write to the table, or roll back, between two calls of `next`. */
export interface VirtualRows {
  /** Moves to the next row, or at first to the first. The engine counts one step for each call. */
  next(): boolean;
  column(index: number): TaggedValue;
  rowid(): Integer;
  /** Called once, however the scan ends. */
  close?(): void;
}

/** A column of a virtual table as a function's argument. */
export interface VirtualColumnUse {
  readonly column: number;
  /** The scan, which is on the current row. Absent where an outer join has found no row. */
  rows(): VirtualRows | undefined;
}
