import type { Evaluator, Integer, TaggedEvaluator, Value } from "../values/value.ts";

/** A compiled condition: whether it is true, so false for NULL. */
export type Predicate = () => boolean;

/** Moves the sources under it from one row to the next. */
export interface Operator {
  /** Starts, or starts again, before the first row. */
  open(): void;
  /** Not to be called again once it has returned false, until the next `open`. */
  next(): boolean;
}

/** The result of a query. A column is computed when it is asked for, so ask for each at most once per row. */
export interface Rows extends Operator {
  readonly columns: readonly Evaluator[];
  /** The columns with their JSON tags, where those were asked for and have survived. */
  readonly tagged?: readonly TaggedEvaluator[] | undefined;
}

/** A row in memory that expressions can read, such as NEW. `values` has every column, in declared order. */
export interface RowHolder {
  values: Value[];
  rowid: Integer | null;
}
