import type { Frame } from "../../resolve/tree.ts";
import type { TaggedValue, Value } from "../../values/value.ts";
import type { Arguments } from "../operators/arguments.ts";
import type { Runtime } from "../runtime.ts";
import type { Edge } from "./frame.ts";
import type { Partition } from "./partition.ts";

/** Computes one function for each row of a partition in turn. */
export interface WindowFunction {
  /** At the start of a partition. */
  reset(): void;
  at(row: number): TaggedValue;
  /** The first row that it may still read, after that one. */
  oldest(row: number): number;
}

/** What one call of a window function works on. */
export interface WindowInput {
  readonly runtime: Runtime;
  /** Whether `at` may pause, and be called again for the same row. */
  readonly pacing: { readonly pauses: boolean };
  readonly partition: Partition;
  /** They read the row that `holder` has. */
  readonly args: Arguments;
  readonly holder: { row: readonly Value[] };
  /** Where a row says whether it passes the FILTER. */
  readonly filterSlot: number | undefined;
  readonly start: Edge;
  readonly end: Edge;
  readonly exclude: Frame["exclude"];
}

/** Points the arguments at a row, and says whether the FILTER lets it through. */
export function visit({ partition, holder, filterSlot }: WindowInput, row: number): boolean {
  holder.row = partition.at(row);
  return filterSlot === undefined || holder.row[filterSlot] === 1;
}

export function resetFrame({ start, end }: WindowInput): void {
  start.reset();
  end.reset();
}
