import { isPauseDue, type Work } from "../../pause.ts";
import { ROWID } from "../../schema/objects.ts";
import { ascending } from "../../sort/sort-order.ts";
import type { Sorter } from "../../sort/sorter.ts";
import { BINARY } from "../../values/collation.ts";
import type { Collation, Integer, Value } from "../../values/value.ts";
import { ownSorter } from "../memory.ts";
import type { RowHolder } from "../rows.ts";
import type { Resource, Runtime } from "../runtime.ts";
import { type ParentProbe, valueAt } from "./parent-probe.ts";

/** The children start to wait once this many of their probes have missed the cache. */
const PATIENCE = 64;

/**
 * The new rows of one INSERT whose parents have yet to be looked up. A missing parent is only counted, and matters at
 * the end of the statement. So where the probes miss the cache, they wait in a sorter and are made in key order.
 * Nothing may change the parent table meanwhile.
 */
export class WaitingChildren implements Resource {
  private readonly runtime: Runtime;
  private readonly probe: ParentProbe;
  private readonly columns: readonly number[];
  private readonly countOrphan: () => void;
  private sorter: Sorter | undefined = undefined;
  private misses = 0;
  private count = 0;

  constructor(runtime: Runtime, probe: ParentProbe, columns: readonly number[], countOrphan: () => void) {
    this.runtime = runtime;
    this.probe = probe;
    this.columns = columns;
    this.countOrphan = countOrphan;
    runtime.own(this);
  }

  get isEmpty(): boolean {
    return this.count === 0;
  }

  /** Checks the child now or later. */
  add(child: RowHolder): void {
    const { probe, columns } = this;
    if (this.misses < PATIENCE) {
      const before = probe.cacheMisses;
      if (!probe.finds(child)) this.countOrphan();
      if (probe.cacheMisses !== before) this.misses++;
      return;
    }
    this.sorter ??= ownSorter(this.runtime, ascending(columns.map((): Collation => BINARY)));
    this.sorter.add(columns.map((column: number): Value => valueAt(child, column)));
    this.count++;
  }

  *settle(): Work {
    const { sorter, columns } = this;
    if (sorter === undefined || this.count === 0) return;
    const child: RowHolder = { values: [], rowid: null };
    sorter.finish();
    for (let key = sorter.next(); key !== undefined; key = sorter.next()) {
      for (let at = 0; at < columns.length; at++) {
        if (columns[at] === ROWID) child.rowid = key[at] as Integer;
        else child.values[columns[at]] = key[at];
      }
      this.runtime.work(1);
      if (!this.probe.finds(child)) this.countOrphan();
      if (isPauseDue()) yield;
    }
    this.close();
  }

  close(): void {
    this.sorter?.close();
    this.misses = this.count = 0;
  }
}
