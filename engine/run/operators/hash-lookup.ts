import { charge, STEPS } from "../../meter.ts";
import { pausePoint } from "../../pause.ts";
import type { Hash, HashKey } from "../../plan/plan.ts";
import { ascending } from "../../sort/sort-order.ts";
import type { Sorter } from "../../sort/sorter.ts";
import { BINARY } from "../../values/collation.ts";
import { bytesOf } from "../../values/heap-size.ts";
import type { Collation, Evaluator, Value } from "../../values/value.ts";
import { emptyRow, NO_VALUES, RowKeeper, readInto } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import { compileOperand } from "../expression/comparison.ts";
import { type KeyTable, keyTable } from "../key-table.ts";
import { ownSorter } from "../memory.ts";
import type { Operator } from "../rows.ts";
import type { Resource, Runtime } from "../runtime.ts";
import { ScratchIndex } from "../scratch-tree.ts";
import { compilePlan } from "./plan.ts";
import { Freshness } from "./subquery-scan.ts";

const LINK_BYTES = 16;
const NONE = -1;

/** The inner side of a hash join. Rows with one key come in the order of the input. */
export class HashLookup implements Operator, Resource {
  /** The number of the current row. */
  row = NONE;
  private readonly runtime: Runtime;
  private readonly input: Operator;
  private readonly builds: readonly Evaluator[];
  private readonly probes: readonly Evaluator[];
  private readonly matchesNull: readonly boolean[];
  private readonly keeper: RowKeeper;
  private readonly table: KeyTable;
  private readonly freshness: Freshness;
  private readonly key: Value[] = emptyRow();
  /** By key, its first row; by row, the next with the same key. */
  private firsts: number[] = [];
  private links: number[] = [];
  private upcoming = NONE;
  private values: Value[] = NO_VALUES;
  /** The rows that did not fit, each as its key, its number and its kept columns. */
  private overflow: ScratchIndex | undefined = undefined;
  private overflowState: "unsought" | "reading" | "done" = "done";
  private readonly collations: readonly Collation[];
  private readonly sorter: Sorter;
  private spilledCount = 0;
  private phase: "filling" | "indexing" | "built" = "built";
  /** While it fills: by key, its last row so far. */
  private lasts: number[] = [];
  private room = 0;
  private isSought = false;
  private pauses = false;

  constructor(compiler: Compiler, { input, sources, keys, correlated }: Hash) {
    this.collations = keys.map((key: HashKey): Collation => key.collation);
    this.runtime = compiler.runtime;
    this.freshness = new Freshness(compiler, correlated);
    this.probes = keys.map(({ probe, affinity }: HashKey): Evaluator => compileOperand(compiler, probe, affinity));
    this.input = compilePlan(compiler, input);
    this.builds = keys.map(({ build, affinity }: HashKey): Evaluator => compileOperand(compiler, build, affinity));
    this.matchesNull = keys.map((key: HashKey): boolean => key.matchesNull);
    this.keeper = new RowKeeper(compiler, sources);
    this.table = keyTable(this.runtime, this.collations);
    // The sort is stable, so a row's number needs no comparing.
    this.sorter = ownSorter(this.runtime, ascending(this.collations));
    this.runtime.own(this);
  }

  /** Reads the input unless that has been done, and gives the number of its rows. */
  build(): number {
    if (this.freshness.renew()) this.beginFill();
    if (this.phase === "filling") this.fill();
    if (this.phase === "indexing") this.indexSpilled();
    return this.links.length + this.spilledCount;
  }

  allowPauses(): void {
    this.pauses = true;
    this.input.allowPauses?.();
  }

  offerPause(): void {
    if (this.pauses) pausePoint();
  }

  open(): void {
    this.isSought = false;
  }

  private seek(): void {
    const count = this.build();
    this.isSought = true;
    this.upcoming = NONE;
    this.overflowState = "done";
    if (count === 0) return;
    const key = readInto(this.probes, this.key);
    for (let index = 0; index < key.length; index++) if (key[index] === null && !this.matchesNull[index]) return;
    if (this.overflow !== undefined) this.overflowState = "unsought";
    const id = this.table.find(key);
    if (id >= 0) this.upcoming = this.firsts[id];
  }

  next(): boolean {
    if (this.isSought) this.offerPause();
    else this.seek();
    this.runtime.step();
    if (this.upcoming === NONE) return this.overflowState !== "done" && this.nextSpilled();
    this.moveTo(this.upcoming);
    this.upcoming = this.links[this.row];
    return true;
  }

  /** Moves to the next row that `matched` does not mark, or to the first one if `isFirst`. */
  nextUnmatched(matched: Uint8Array, isFirst: boolean): boolean {
    const held = this.links.length;
    const wasHeld = isFirst || this.row < held;
    this.runtime.step();
    const row = wasHeld ? matched.subarray(0, held).indexOf(0, isFirst ? 0 : this.row + 1) : NONE;
    if (row !== NONE) {
      this.moveTo(row);
      return true;
    }
    const cursor = this.overflow?.cursor;
    if (cursor === undefined) return false;
    for (let found = wasHeld ? cursor.first() : cursor.next(); found; found = cursor.next()) {
      this.runtime.step();
      if (matched[cursor.column(this.builds.length) as number] !== 0) continue;
      this.showSpilled(cursor.values());
      return true;
    }
    return false;
  }

  private moveTo(row: number): void {
    this.row = row;
    this.keeper.values = this.values;
    this.keeper.start = row * this.keeper.width;
  }

  close(): void {
    if (this.links.length === 0) return;
    this.table.close();
    this.values = this.keeper.values = NO_VALUES;
    this.firsts = [];
    this.lasts = [];
    this.sorter.close();
    this.links = [];
    this.spilledCount = 0;
    const { overflow } = this;
    this.overflow = undefined;
    overflow?.close();
  }

  private nextSpilled(): boolean {
    const { key } = this;
    if (this.overflowState === "unsought") charge(STEPS.spilledKey);
    const cursor = this.overflow?.cursor;
    const moved = this.overflowState === "reading" ? cursor?.next() : cursor?.seekAtLeast(key, key.length);
    this.overflowState = moved && cursor?.compare(key, key.length) === 0 ? "reading" : "done";
    if (cursor === undefined || this.overflowState === "done") return false;
    this.showSpilled(cursor.values());
    return true;
  }

  private showSpilled(entry: Value[]): void {
    const width = this.builds.length;
    charge(STEPS.spilledRow);
    this.row = entry[width] as number;
    this.keeper.values = entry;
    this.keeper.start = width + 1;
  }

  private spill(number: number): void {
    const entry = readInto(this.builds, emptyRow());
    entry.push(number);
    this.keeper.save(entry, entry.length);
    this.sorter.add(entry);
  }

  /** In the order of its keys, each page of the index is written once. */
  private indexSpilled(): void {
    const { sorter, runtime } = this;
    this.overflow ??= new ScratchIndex(runtime.session, [...this.collations, BINARY]);
    for (;;) {
      if (this.pauses) pausePoint(STEPS.spilledRow);
      const entry = sorter.next();
      if (entry === undefined) break;
      runtime.work(STEPS.spilledRow);
      this.overflow.cursor.append(entry);
    }
    sorter.close();
    this.phase = "built";
  }

  private beginFill(): void {
    this.close();
    this.values = emptyRow();
    this.room = this.runtime.workMemory;
    this.phase = "filling";
    this.input.open();
  }

  private fill(): void {
    const { input, table, keeper, firsts, lasts, links, key, values, room } = this;
    while (input.next()) {
      if (table.allowance.bytes > room) {
        this.spill(links.length + this.spilledCount++);
        continue;
      }
      const row = links.push(NONE) - 1;
      const start = values.length;
      keeper.save(values, start);
      const id = table.find(readInto(this.builds, key));
      if (id < 0) {
        firsts.push(row);
        lasts.push(row);
        table.insert(key);
      } else {
        links[lasts[id]] = row;
        lasts[id] = row;
      }
      table.allowance.add(LINK_BYTES + bytesOf(values, start));
    }
    this.lasts = [];
    this.phase = this.spilledCount > 0 ? "indexing" : "built";
    if (this.spilledCount > 0) this.sorter.finish();
  }
}
