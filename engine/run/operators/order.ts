import { STEPS } from "../../meter.ts";
import { pausePoint } from "../../pause.ts";
import type { Order } from "../../plan/plan.ts";
import type { ColumnKey } from "../../resolve/tree.ts";
import { compareRows, type SortColumn } from "../../sort/sort-order.ts";
import type { Sorter } from "../../sort/sorter.ts";
import { BINARY } from "../../values/collation.ts";
import { bytesOf } from "../../values/heap-size.ts";
import { type TextLocator, TextView } from "../../values/text-view.ts";
import { encodeUtf8 } from "../../values/utf8.ts";
import type { Evaluator, Value } from "../../values/value.ts";
import type { Cutoff } from "../batch/shortcuts.ts";
import { emptyRow, NO_VALUES, newRow, readInto } from "../binding.ts";
import { ownSorter, sortColumns } from "../memory.ts";
import type { Rows } from "../rows.ts";
import type { Runtime } from "../runtime.ts";
import type { Demand } from "./query.ts";
import { RowHeap } from "./row-heap.ts";

/** Past this many rows, sorting them all is as quick as keeping the best in a heap. */
const LARGEST_HEAP = 5000;

/** ORDER BY. A sorted row is the keys, then the result columns that are not among them. */
export class Ordered implements Rows {
  readonly columns: readonly Evaluator[];
  private readonly runtime: Runtime;
  private readonly input: Rows;
  private readonly order: readonly SortColumn[];
  /** The leading keys that the input is in order of. Each run of rows that agree in them is sorted alone. */
  private readonly prefix: readonly SortColumn[];
  private readonly keyReaders: readonly Evaluator[];
  private readonly otherReaders: Evaluator[] = [];
  private readonly sorter: Sorter;
  private readonly demand: Demand | undefined;
  /** The keys of the input's current row, which has not been taken yet. */
  private readonly key: Value[] = emptyRow();
  private readonly locateFirstKey: TextLocator | undefined;
  /** While the heap is full and its worst row starts with a text: that text, which a row must not come after. */
  private cutoff: Uint8Array | undefined = undefined;
  private readonly forBatches: Cutoff;
  private readonly view = new TextView();
  private hasInput = false;
  private wanted = 0;
  private row: Value[] = NO_VALUES;
  private phase: "unread" | "gathering" | "giving" = "unread";
  /** The keys of the first row of the run that is being gathered. */
  private first: Value[] = NO_VALUES;
  /** For a run of which few rows are wanted: the best so far, the worst of them on top. */
  private best: RowHeap | undefined = undefined;
  private bestRoom = 0;
  private arrivals = 0;
  private pauses = false;

  constructor(
    runtime: Runtime,
    input: Rows,
    { keys, presorted, width }: Order,
    demand: Demand | undefined,
    locateFirstKey: TextLocator | undefined,
    forBatches: Cutoff,
  ) {
    this.forBatches = forBatches;
    this.locateFirstKey = presorted === 0 && keys[0].collation === BINARY ? locateFirstKey : undefined;
    this.runtime = runtime;
    this.input = input;
    this.order = sortColumns(keys);
    this.prefix = this.order.slice(0, presorted);
    this.keyReaders = keys.map((key: ColumnKey): Evaluator => input.columns[key.column]);
    this.columns = input.columns.slice(0, width).map((read: Evaluator, column: number): Evaluator => {
      const asKey = keys.findIndex((key: ColumnKey): boolean => key.column === column);
      const slot = asKey >= 0 ? asKey : keys.length + this.otherReaders.push(read) - 1;
      return (): Value => this.row[slot];
    });
    this.sorter = ownSorter(runtime, this.order);
    this.demand = demand;
    runtime.own(this);
  }

  allowPauses(): void {
    this.pauses = true;
    this.input.allowPauses?.();
  }

  open(): void {
    this.close();
    this.wanted = this.forBatches.wanted = this.demand?.rows ?? Infinity;
    this.phase = "unread";
    this.input.open();
  }

  next(): boolean {
    if (this.phase === "giving") {
      if (this.pauses) pausePoint(STEPS.spilledRow);
      const row = this.sorter.next();
      if (row !== undefined || !this.hasInput) return this.show(row);
      this.beginRun();
    } else if (this.phase === "unread") {
      if (!this.advance()) return this.show(undefined);
      this.beginRun();
    }
    while (this.advanceWithin(this.first)) this.take();
    this.endHeap();
    this.sorter.finish();
    this.phase = "giving";
    return this.show(this.sorter.next());
  }

  close(): void {
    this.sorter.close();
    this.best = this.cutoff = this.forBatches.worst = undefined;
    this.first = NO_VALUES;
  }

  private show(row: Value[] | undefined): boolean {
    this.runtime.step();
    this.wanted--;
    this.row = row ?? NO_VALUES;
    return row !== undefined;
  }

  private advance(): boolean {
    const { input, cutoff, locateFirstKey, view } = this;
    const worse = this.order[0].descending ? -1 : 1;
    do this.hasInput = input.next();
    while (this.hasInput && cutoff !== undefined && locateFirstKey?.(view) && view.compare(cutoff) * worse > 0);
    if (this.hasInput) readInto(this.keyReaders, this.key);
    return this.hasInput;
  }

  private advanceWithin(first: Value[]): boolean {
    return this.advance() && (this.prefix.length === 0 || compareRows(this.key, first, this.prefix) === 0);
  }

  private takeRow(spare: number): Value[] {
    const { key, otherReaders } = this;
    const row = newRow(key.length + otherReaders.length + spare);
    for (let index = 0; index < key.length; index++) row[index] = key[index];
    for (let index = 0; index < otherReaders.length; index++) row[key.length + index] = otherReaders[index]();
    return row;
  }

  private beginRun(): void {
    this.first = this.key.slice();
    this.sorter.close();
    this.phase = "gathering";
    if (this.wanted <= LARGEST_HEAP) {
      const { order } = this;
      this.best = new RowHeap(
        (left: Value[], right: Value[]): number => compareRows(right, left, order) || byArrival(right, left),
      );
      this.bestRoom = this.runtime.workMemory;
      this.arrivals = 0;
    }
    this.take();
  }

  /** With a heap, only the best rows reach the sorter. The others are judged by their keys and never built. */
  private take(): void {
    const { best } = this;
    if (best === undefined) this.sorter.add(this.takeRow(0));
    else if (best.rows.length < this.wanted || compareRows(this.key, best.rows[0], this.order) < 0) this.keepIn(best);
  }

  private keepIn(best: RowHeap): void {
    const { wanted } = this;
    const { rows } = best;
    const row = this.takeRow(1);
    row[row.length - 1] = this.arrivals++;
    this.bestRoom -= bytesOf(row) - (rows.length < wanted ? 0 : bytesOf(rows[0]));
    if (rows.length < wanted) best.push(row);
    else best.replaceTop(row);
    const [worst] = rows[0];
    if (rows.length >= wanted) this.forBatches.worst = worst;
    const cuts = this.locateFirstKey !== undefined && rows.length >= wanted && typeof worst === "string";
    this.cutoff = cuts ? encodeUtf8(worst) : undefined;
    // Rows that are too large to hold are all sorted after all.
    if (this.bestRoom <= 0) this.endHeap();
  }

  private endHeap(): void {
    const { best } = this;
    this.best = this.cutoff = this.forBatches.worst = undefined;
    if (best !== undefined) for (const row of best.rows.sort(byArrival)) this.sorter.add(row);
  }
}

/** The last value of a row in the heap is its place in the input, which settles ties. */
function byArrival(left: Value[], right: Value[]): number {
  return (left[left.length - 1] as number) - (right[right.length - 1] as number);
}
