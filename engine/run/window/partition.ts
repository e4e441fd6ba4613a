import { startRow } from "../../meter.ts";
import { compareRows, type SortColumn } from "../../sort/sort-order.ts";
import { bytesOf } from "../../values/heap-size.ts";
import type { Value } from "../../values/value.ts";
import { Allowance, ARRAY_BYTES } from "../memory.ts";
import type { Runtime } from "../runtime.ts";
import { SpilledRows } from "../spilled-rows.ts";

/** Once rows are spilling, they go on soon. Kept for longer, they would be left as garbage in the old generation. */
const SPILLING_ROOM = 64 * 1024;

/**
 * The rows of one partition at a time, numbered from 0. They are read as functions ask for them and dropped once
 * none can need them, so a running total over a million rows holds only a few. Those that are needed and do not
 * fit in memory go to scratch.
 */
export class Partition {
  private readonly read: () => Value[] | undefined;
  /** The partition keys; and those followed by the ORDER BY keys. Each row starts with them. */
  private readonly partitionOrder: readonly SortColumn[];
  private readonly wholeOrder: readonly SortColumn[];
  private readonly allowance: Allowance;
  private readonly runtime: Runtime;
  /** Rows before `dropped` that are still needed, from `firstSpilled` on. Each ends with its group. */
  private spilled: SpilledRows | undefined = undefined;
  private room = 0;
  private firstSpilled = 0;
  private rows: Value[][] = [];
  private groups: number[] = [];
  private dropped = 0;
  private loaded = 0;
  private complete = true;
  /** The first row of the next partition. */
  private waiting: Value[] | undefined = undefined;

  constructor(runtime: Runtime, read: () => Value[] | undefined, order: readonly SortColumn[], partitionKeys: number) {
    this.runtime = runtime;
    this.read = read;
    this.partitionOrder = order.slice(0, partitionKeys);
    this.wholeOrder = order;
    this.allowance = new Allowance(runtime);
  }

  /** Before the first partition of new input. */
  open(): void {
    this.close();
    this.room = this.runtime.workMemory;
    this.waiting = this.read();
  }

  /** Moves on, once the current partition has been read to its end. */
  nextPartition(): boolean {
    const first = this.waiting;
    this.close();
    if (first === undefined) return false;
    this.complete = false;
    this.keep(first, 0);
    return true;
  }

  close(): void {
    this.rows = [];
    this.groups = [];
    this.dropped = this.loaded = 0;
    this.complete = true;
    this.waiting = undefined;
    this.allowance.clear();
    this.closeSpilled();
  }

  has(position: number): boolean {
    while (position >= this.loaded && !this.complete) this.load();
    return position < this.loaded;
  }

  /** The position, or the size of the partition if that is less. */
  clamp(position: number): number {
    return this.has(position - 1) ? position : this.loaded;
  }

  at(position: number): Value[] {
    const index = position - this.dropped;
    return index >= 0 || this.spilled === undefined ? this.rows[index] : this.spilled.at(position - this.firstSpilled);
  }

  /** Rows that are equal in the ORDER BY keys share a group. Groups count from 0. */
  groupOf(position: number): number {
    const index = position - this.dropped;
    return index >= 0 || this.spilled === undefined ? this.groups[index] : (this.at(position).at(-1) as number);
  }

  dropBefore(position: number): void {
    const count = position - this.dropped;
    // Dropping moves the rows that stay, so it waits until they are the fewer.
    if (count * 2 < this.rows.length) return;
    for (const row of this.rows.splice(0, count)) this.allowance.add(-ARRAY_BYTES - bytesOf(row));
    this.groups.splice(0, count);
    this.dropped = position;
    this.closeSpilled();
  }

  private closeSpilled(): void {
    const { spilled } = this;
    this.spilled = undefined;
    spilled?.close();
  }

  /** Moves all the rows in memory to scratch. */
  private spill(): void {
    const { rows, groups } = this;
    if (this.spilled === undefined) this.firstSpilled = this.dropped;
    this.spilled ??= new SpilledRows(this.runtime.session.openScratch());
    for (let index = 0; index < rows.length; index++) this.spilled.add([...rows[index], groups[index]]);
    this.dropped = this.loaded;
    this.rows = [];
    this.groups = [];
    this.allowance.clear();
  }

  private load(): void {
    startRow();
    const row = this.read();
    const last = this.rows.length - 1;
    if (row === undefined || compareRows(row, this.rows[last], this.partitionOrder) !== 0) {
      this.waiting = row;
      this.complete = true;
      return;
    }
    const isPeer = compareRows(row, this.rows[last], this.wholeOrder, this.partitionOrder.length) === 0;
    this.keep(row, isPeer ? this.groups[last] : this.groups[last] + 1);
  }

  private keep(row: Value[], group: number): void {
    if (this.allowance.bytes > (this.spilled ? Math.min(this.room, SPILLING_ROOM) : this.room)) this.spill();
    this.rows.push(row);
    this.groups.push(group);
    this.loaded++;
    this.allowance.add(ARRAY_BYTES + bytesOf(row));
  }
}
