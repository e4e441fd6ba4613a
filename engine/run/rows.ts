import type { Cursor } from "../btree/cursor.ts";
import type { Work } from "../pause.ts";
import type { Seek } from "../plan/plan.ts";
import type { Evaluator, Integer, TaggedEvaluator, Value } from "../values/value.ts";

/** A compiled condition: whether it is true, so false for NULL. */
export type Predicate = () => boolean;

/** Moves the sources under it from one row to the next. */
export interface Operator {
  /** Starts, or starts again, before the first row. */
  open(): void;
  /** Not to be called again once it has returned false, until the next `open`. */
  next(): boolean;
  /**
   * Says that the caller can take a `PAUSE` from `next`, which it will then call again. An operator passes this on to
   * each input from which it can take one itself. Without this method, nothing below the operator pauses.
   * `open` never pauses, so long work belongs in `next`.
   */
  allowPauses?(): void;
  /** Set if its rows are stretches of neighbouring entries in a B-tree, which can then be read in batches. */
  readonly walk?: Walk | undefined;
}

/** Lets a batch move a seek's cursor forwards within the current stretch. The seek then goes on from there. */
export interface Walk {
  readonly seek: Seek;
  readonly cursor: Cursor;
  /** Whether the cursor's entry is not past the end of the stretch. Absent if that is the end of the tree. */
  readonly isWithin?: () => boolean;
  /** Hears that the cursor has been moved. */
  readonly moved?: () => void;
}

/** The result of a query. A column is computed when it is asked for, so ask for each at most once per row. */
export interface Rows extends Operator {
  readonly columns: readonly Evaluator[];
  /** The columns with their JSON tags, where those were asked for and have survived. */
  readonly tagged?: readonly TaggedEvaluator[] | undefined;
  /** For a write or a command, which does its work when it opens: `open`, with pauses. */
  openPaced?(): Work;
}

/** A row in memory that expressions can read, such as NEW. `values` has every column, in declared order. */
export interface RowHolder {
  values: Value[];
  rowid: Integer | null;
}
