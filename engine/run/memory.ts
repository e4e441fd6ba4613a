import { charge, STEPS } from "../meter.ts";
import type { Ordering } from "../resolve/tree.ts";
import type { SortColumn } from "../sort/sort-order.ts";
import { Sorter } from "../sort/sorter.ts";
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
  const allowance = new Allowance(runtime);
  return runtime.own(
    new Sorter(order, {
      get memory(): number {
        return runtime.workMemory;
      },
      // One sort's rows may be left as garbage, but not those of sort after sort.
      get packsEarly(): boolean {
        return runtime.sortedBytes > 2 * runtime.workMemory;
      },
      openScratch: (): Scratch => runtime.session.openScratch(),
      account(rows: number, bytes: number, held: number): void {
        charge(rows * rowSteps + Math.floor(bytes / SORTED_BYTES_PER_STEP));
        runtime.sortedBytes += bytes;
        allowance.add(held - allowance.bytes);
      },
    }),
  );
}
