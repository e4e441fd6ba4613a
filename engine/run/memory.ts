import { charge, STEPS } from "../meter.ts";
import type { Ordering } from "../resolve/tree.ts";
import type { SortColumn } from "../sort/sort-order.ts";
import { Sorter, type SorterOptions } from "../sort/sorter.ts";
import type { Scratch } from "../store/page-store.ts";
import type { Runtime } from "./runtime.ts";

/** What an array costs on the heap before it holds anything. */
export const ARRAY_BYTES = 40;
const SORTED_BYTES_PER_STEP = 32;

/** The part of a statement's memory that one operator holds. */
export class Allowance {
  bytes = 0;
  readonly runtime: Runtime;

  constructor(runtime: Runtime) {
    this.runtime = runtime;
  }

  add(bytes: number): void {
    this.bytes += bytes;
    this.runtime.hold(bytes);
  }

  clear(): void {
    if (this.bytes !== 0) this.add(-this.bytes);
  }
}

export function sortColumns(keys: readonly Ordering[]): SortColumn[] {
  return keys.map(
    ({ collation, descending, nullsFirst }: Ordering): SortColumn => ({
      collation,
      descending,
      nulls: nullsFirst ? "first" : "last",
    }),
  );
}

/** A sorter that spills by the limits of whichever connection runs the statement. */
export function ownSorter(runtime: Runtime, order: readonly SortColumn[], rowSteps: number = STEPS.sortedRow): Sorter {
  return runtime.own(new Sorter(order, new SortAllowance(runtime, rowSteps)));
}

/** Not an object literal, whose getters V8 would put in its old generation, and the whole statement with them. */
class SortAllowance extends Allowance implements SorterOptions {
  private readonly rowSteps: number;

  constructor(runtime: Runtime, rowSteps: number) {
    super(runtime);
    this.rowSteps = rowSteps;
  }

  get memory(): number {
    return this.runtime.workMemory;
  }

  openScratch(): Scratch {
    return this.runtime.session.openScratch();
  }

  account(rows: number, bytes: number, held: number): void {
    charge(rows * this.rowSteps + Math.floor(bytes / SORTED_BYTES_PER_STEP));
    this.add(held - this.bytes);
  }
}
