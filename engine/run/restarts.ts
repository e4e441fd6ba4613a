// An expression cannot pause, but a subquery inside it may be long. So when a subquery that runs only once wants to pause,
// its query gives up what it has done, lets the subquery finish by itself, and starts again. That is possible until
// the query has given a row, and costs little, since such a subquery is nearly always needed for the first.

import { meter } from "../meter.ts";
import { holdingPauses, PAUSE } from "../pause.ts";
import type { Evaluator, Value } from "../values/value.ts";
import { REFUSAL } from "./batch/refusal.ts";
import { readRow } from "./binding.ts";
import type { Operator, Rows } from "./rows.ts";
import type { Runtime } from "./runtime.ts";

/** A query that has visited this many rows keeps its work, and the subquery runs with no pause. */
const MOST_WASTED_ROWS = 1_000_000;

/**
 * The result of an uncorrelated subquery. It is computed when it is first wanted in a run. `begin` forgets an earlier
 * attempt. `finish` reads the open rows, and is called again after each pause.
 */
export function subqueryResult<T>(runtime: Runtime, rows: Operator, finish: () => T, begin?: () => void): () => T {
  const { restarts } = runtime;
  let run = 0;
  let result: T | undefined;
  const complete = (): void => {
    result = finish();
    run = runtime.run;
  };
  const compute = (): void => {
    begin?.();
    rows.open();
    completeOrLeave(runtime, complete);
  };
  restarts.subqueries++;
  runtime.own({
    close(): void {
      result = undefined;
    },
  });
  return (): T => {
    if (run === runtime.run) return result as T;
    // It runs only for a row that the statement has reached, so batches wait for the row path to run it.
    if (runtime.isAhead) throw REFUSAL;
    if (meter.isPaced && restarts.isPossible && !restarts.isForbidden && runtime.rowsVisited < restarts.lastRow) {
      rows.allowPauses?.();
      compute();
    } else holdingPauses(compute);
    return result as T;
  };
}

/** Only the innermost subquery can go on after a pause. Those round it were in the middle of an expression. */
function completeOrLeave({ restarts }: Runtime, complete: () => void): void {
  try {
    complete();
  } catch (error) {
    if (error === PAUSE) restarts.unfinished ??= complete;
    throw error;
  }
}

/** A whole query, which starts again for the sake of its subqueries. */
export class RestartingRows implements Rows {
  readonly columns: readonly Evaluator[];
  private readonly runtime: Runtime;
  private readonly input: Rows;
  private pauses = false;
  private phase: "unopened" | "seeking first" | "giving" = "giving";
  /** The first row is computed whole, since its reader could not start again. */
  private firstRow: Value[] | undefined = undefined;

  constructor(runtime: Runtime, input: Rows) {
    this.runtime = runtime;
    this.input = input;
    this.columns = input.columns.map(
      (read: Evaluator, column: number): Evaluator =>
        (): Value =>
          this.firstRow === undefined ? read() : this.firstRow[column],
    );
    runtime.own(this);
  }

  allowPauses(): void {
    this.pauses = true;
    this.input.allowPauses?.();
  }

  open(): void {
    this.close();
    if (this.pauses && meter.isPaced) this.phase = "unopened";
    else this.input.open();
  }

  next(): boolean {
    this.firstRow = undefined;
    return this.phase === "giving" ? this.input.next() : this.seekFirst();
  }

  close(): void {
    this.phase = "giving";
    this.firstRow = undefined;
  }

  private seekFirst(): boolean {
    const { runtime, input } = this;
    const { restarts } = runtime;
    const { unfinished } = restarts;
    restarts.isPossible = true;
    try {
      if (unfinished !== undefined) {
        restarts.unfinished = undefined;
        completeOrLeave(runtime, unfinished);
        restarts.count++;
        this.phase = "unopened";
      }
      if (this.phase === "unopened") {
        this.phase = "seeking first";
        restarts.lastRow = runtime.rowsVisited + MOST_WASTED_ROWS;
        input.open();
      }
      if (input.next()) this.firstRow = readRow(input.columns);
      this.phase = "giving";
      return this.firstRow !== undefined;
    } finally {
      restarts.isPossible = false;
    }
  }
}
