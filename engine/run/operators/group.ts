import type { Accumulator } from "../../functions/definition.ts";
import { STEPS, startRow } from "../../meter.ts";
import { pausePoint } from "../../pause.ts";
import type { Group } from "../../plan/plan.ts";
import type { AggregateCall, SortKey } from "../../resolve/tree.ts";
import { compareRows, type SortColumn } from "../../sort/sort-order.ts";
import { sortRows } from "../../sort/sort-rows.ts";
import type { Sorter } from "../../sort/sorter.ts";
import { bytesOf } from "../../values/heap-size.ts";
import {
  type Collation,
  type Evaluator,
  type TaggedEvaluator,
  type TaggedValue,
  untag,
  type Value,
} from "../../values/value.ts";
import { GroupFeed, type GroupHost, type HashingHost } from "../batch/group-feed.ts";
import { batchScope } from "../batch/plans.ts";
import { dropTags, emptyRow, NO_VALUES, newRow, RowKeeper, readersOf, readInto } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import { type KeyTable, keyTable } from "../key-table.ts";
import { ownSorter, sortColumns } from "../memory.ts";
import type { Operator } from "../rows.ts";
import type { Resource, Runtime } from "../runtime.ts";
import { type AggregateInput, Aggregates, compileInput } from "./aggregate.ts";
import { compilePlan } from "./plan.ts";

const ACCUMULATOR_BYTES = 64;
/** A group's share of the arrays that sort the groups at the end. */
const GROUP_BYTES = 64;

/** The group that the operators above are on. */
interface Shown {
  accumulators: readonly Accumulator[];
  start: number;
}

/** The rows to be grouped, and how to read them. */
interface Feed {
  readonly rows: Operator;
  readonly keys: readonly Evaluator[];
  readonly inputs: readonly AggregateInput[];
  /** Set if `rows` can also give batches, and the keys and aggregates can be computed from them. */
  readonly batched?: GroupFeed | undefined;
  /** Copies the columns that are read outside aggregates. */
  save(target: Value[], start: number): void;
}

interface Parts {
  readonly runtime: Runtime;
  readonly calls: readonly AggregateCall[];
  readonly order: readonly SortColumn[];
  readonly keeper: RowKeeper;
  readonly shown: Shown;
}

export function compileGroup(compiler: Compiler, { input, sources, grouping, method }: Group): Operator {
  const rows = compilePlan(compiler, input);
  if (method === "hash") dropTags(compiler, sources);
  const keys = grouping.keys.map((key: SortKey): Evaluator => compiler.value(key.expr));
  const inputs = grouping.calls.map((call: AggregateCall): AggregateInput => compileInput(compiler, call));
  const scope = method === "first" ? undefined : batchScope(compiler, rows);
  const batched = scope && GroupFeed.compile(scope, grouping);
  batched?.takeOver(compiler, sources, grouping);
  const keeper = new RowKeeper(compiler, sources);
  const shown: Shown = { accumulators: [], start: 0 };
  const tagged =
    (call: number): TaggedEvaluator =>
    (): TaggedValue =>
      shown.accumulators[shown.start + call].value();
  const column =
    (call: number): Evaluator =>
    (): Value =>
      untag(shown.accumulators[shown.start + call].value());
  compiler.bind(grouping.source, { column, tagged });
  compiler.runtime.own({
    close(): void {
      shown.accumulators = [];
      keeper.values = NO_VALUES;
    },
  });
  const feed: Feed = {
    rows: batched?.batches ?? rows,
    keys,
    inputs: inputs.map(
      (given: AggregateInput, call: number): AggregateInput => batched?.inputOver(given, call) ?? given,
    ),
    batched,
    save: (target: Value[], start: number): void => keeper.save(target, start),
  };
  const parts: Parts = {
    runtime: compiler.runtime,
    calls: grouping.calls,
    order: sortColumns(grouping.keys),
    keeper,
    shown,
  };
  if (method === "hash") return new HashedGroups(parts, feed);
  return method === "stream" ? new AdjacentGroups(parts, feed) : new OneGroup(parts, feed, method === "first");
}

abstract class Groups implements Operator, GroupHost {
  protected readonly parts: Parts;
  protected readonly feed: Feed;
  readonly aggregates: Aggregates;
  /** The kept columns of each group, one after another. */
  protected saved: Value[] = emptyRow();
  protected pauses = false;

  constructor(parts: Parts, feed: Feed) {
    this.parts = parts;
    this.feed = feed;
    this.aggregates = new Aggregates(parts.runtime, parts.calls, feed.inputs);
  }

  abstract open(): void;
  abstract next(): boolean;

  get showsRow(): boolean {
    return this.parts.keeper.width > 0;
  }

  keepRow(group: number): void {
    this.feed.save(this.saved, group * this.parts.keeper.width);
  }

  allowPauses(): void {
    this.pauses = true;
    this.feed.rows.allowPauses?.();
  }

  show(group: number): void {
    const { shown, keeper } = this.parts;
    shown.accumulators = this.aggregates.accumulators;
    shown.start = group * this.aggregates.count;
    keeper.values = this.saved;
    keeper.start = group * keeper.width;
  }

  /** Adds the rows that come in batches to the only group, for as long as they have its key. */
  protected addBatches(key: readonly Value[]): void {
    const { batched } = this.feed;
    while (batched?.batches.hasBatch() && batched.addRun(this, key, this.parts.order));
  }

  /** Makes the current row the first of the only group. */
  protected beginOnlyGroup(): void {
    this.aggregates.close();
    this.aggregates.addGroup();
    this.aggregates.step(0);
    this.feed.save(this.saved, 0);
  }
}

/** Aggregates without GROUP BY: one row, even for no input. */
class OneGroup extends Groups {
  private readonly stopsAtFirst: boolean;
  private phase: "unopened" | "empty" | "adding" | "done" = "done";

  constructor(parts: Parts, feed: Feed, stopsAtFirst: boolean) {
    super(parts, feed);
    this.stopsAtFirst = stopsAtFirst;
  }

  open(): void {
    this.phase = "unopened";
  }

  next(): boolean {
    if (this.phase === "done") return false;
    const { aggregates, feed } = this;
    const { rows } = feed;
    if (this.phase === "unopened") {
      rows.open();
      this.phase = "empty";
    }
    if (this.phase === "adding" || rows.next()) {
      if (this.phase === "empty") this.beginOnlyGroup();
      this.phase = "adding";
      const extreme = this.stopsAtFirst ? aggregates.accumulators[0] : undefined;
      while (extreme === undefined || extreme.value() === null) {
        this.addBatches(NO_VALUES);
        if (!rows.next()) break;
        if (aggregates.step(0)) this.keepRow(0);
      }
    } else {
      aggregates.close();
      aggregates.addGroup();
      for (let slot = 0; slot < this.parts.keeper.width; slot++) this.saved[slot] = null;
    }
    this.phase = "done";
    this.show(0);
    return true;
  }
}

/** For input in which the rows of a group come together. */
class AdjacentGroups extends Groups {
  /** The key of the group that was last made. */
  key: Value[] = emptyRow();
  private nextKey: Value[] = emptyRow();
  /** Between two groups, the input is on the first row of the second. */
  private phase: "unread" | "between" | "adding" | "done" = "done";

  open(): void {
    this.phase = "unread";
    this.feed.rows.open();
  }

  next(): boolean {
    const { feed, aggregates } = this;
    if (this.phase === "unread") {
      this.phase = feed.rows.next() ? "between" : "done";
      if (this.phase === "between") readInto(feed.keys, this.nextKey);
    }
    if (this.phase === "done") return false;
    if (this.phase === "between") {
      const { key } = this;
      this.key = this.nextKey;
      this.nextKey = key;
      this.beginOnlyGroup();
      this.phase = "adding";
    }
    const { key, nextKey } = this;
    let hasRow: boolean;
    for (;;) {
      this.addBatches(key);
      hasRow = feed.rows.next();
      if (!hasRow || compareRows(readInto(feed.keys, nextKey), key, this.parts.order) !== 0) break;
      if (aggregates.step(0)) this.keepRow(0);
    }
    this.phase = hasRow ? "between" : "done";
    this.show(0);
    return true;
  }
}

/** Keeps groups in a hash table while they fit, and sorts the rows of any others. Both come out in key order. */
class HashedGroups extends Groups implements Resource, HashingHost {
  readonly table: KeyTable;
  private room = 0;
  /** Each is a key and then the number of its group. */
  private sorted: Value[][] = [];
  private position = 0;
  private overflow: Overflow | undefined = undefined;
  /** Whether the overflow has made a group that is still to be shown, or has yet to be asked for one. */
  private overflowState: "none" | "ready" | "shown" = "none";
  private isConsumed = false;

  constructor(parts: Parts, feed: Feed) {
    super(parts, feed);
    this.table = keyTable(
      parts.runtime,
      parts.order.map((column: SortColumn): Collation => column.collation),
    );
    parts.runtime.own(this);
  }

  open(): void {
    this.close();
    this.isConsumed = false;
    this.room = this.parts.runtime.workMemory;
    this.feed.rows.open();
  }

  private sortGroups(): void {
    const { keys, width, size } = this.table;
    const rows: Value[][] = [];
    for (let group = 0; group < size; group++) {
      const row = newRow(width + 1);
      for (let index = 0; index < width; index++) row[index] = keys[group * width + index];
      row[width] = group;
      rows.push(row);
    }
    this.sorted = sortRows(rows, this.parts.order);
    if (this.pauses) this.overflow?.groups.allowPauses();
    if (this.overflowState !== "none") this.overflow?.groups.open();
  }

  next(): boolean {
    if (!this.isConsumed) {
      this.consume();
      this.isConsumed = true;
      this.sortGroups();
    }
    const row = this.position < this.sorted.length ? this.sorted[this.position] : undefined;
    const others = this.overflow?.groups;
    if (others !== undefined && this.overflowState !== "none") {
      if (this.overflowState === "shown") this.overflowState = others.next() ? "ready" : "none";
      if (this.overflowState === "ready" && (row === undefined || compareRows(others.key, row, this.parts.order) < 0)) {
        this.overflowState = "shown";
        others.show(0);
        return true;
      }
    }
    if (row === undefined) return false;
    if (this.pauses) pausePoint();
    this.position++;
    startRow();
    this.show(row[this.table.width] as number);
    return true;
  }

  close(): void {
    this.table.close();
    this.aggregates.close();
    this.overflow?.sorter.close();
    this.overflowState = "none";
    this.saved = emptyRow();
    this.sorted = [];
    this.position = 0;
  }

  get hasRoom(): boolean {
    return this.overflowState === "none" && this.table.allowance.bytes + this.aggregates.allowance.bytes <= this.room;
  }

  admit(key: Value[]): number {
    const { table, aggregates } = this;
    if (!this.hasRoom) {
      this.overflow ??= new Overflow(this.parts, this.feed);
      this.overflowState = "shown";
      this.overflow.add(key);
      return -1;
    }
    const group = table.insert(key);
    aggregates.addGroup();
    this.keepRow(group);
    const savedBytes = bytesOf(this.saved, group * this.parts.keeper.width);
    table.allowance.add(GROUP_BYTES + ACCUMULATOR_BYTES * aggregates.count + savedBytes);
    return group;
  }

  private consume(): void {
    const { table, aggregates } = this;
    const { rows, keys, batched } = this.feed;
    const key: Value[] = emptyRow();
    for (;;) {
      while (batched?.batches.hasBatch()) batched.addHashed(this);
      if (!rows.next()) return;
      const known = table.find(readInto(keys, key));
      const group = known >= 0 ? known : this.admit(key);
      if (group >= 0 && aggregates.step(group) && known >= 0) this.keepRow(group);
    }
  }
}

/** Rows of the groups that did not fit: the key, each aggregate's FILTER and arguments, then the kept columns. */
class Overflow {
  readonly sorter: Sorter;
  readonly groups: AdjacentGroups;
  row: Value[] = NO_VALUES;
  private readonly source: Feed;

  constructor(parts: Parts, source: Feed) {
    this.source = source;
    this.sorter = ownSorter(parts.runtime, parts.order);
    let width = source.keys.length;
    const inputs = source.inputs.map(({ args }: AggregateInput): AggregateInput => {
      const slot = width;
      width += 1 + args.width;
      return { filter: (): boolean => this.row[slot] === 1, args: args.stored(this, slot + 1) };
    });
    let pauses = false;
    const rows: Operator = {
      allowPauses(): void {
        pauses = true;
      },
      open: (): void => this.sorter.finish(),
      next: (): boolean => {
        if (pauses) pausePoint(STEPS.spilledRow);
        parts.runtime.step();
        this.row = this.sorter.next() ?? NO_VALUES;
        return this.row !== NO_VALUES;
      },
    };
    const save = (target: Value[], start: number): void => {
      for (let slot = width; slot < this.row.length; slot++) target[start + slot - width] = this.row[slot];
    };
    this.groups = new AdjacentGroups(parts, { rows, keys: readersOf(this, source.keys.length), inputs, save });
  }

  add(key: readonly Value[]): void {
    const row = key.slice();
    for (const { filter, args } of this.source.inputs) {
      const passes = filter?.() ?? true;
      row.push(passes ? 1 : 0);
      const start = row.length;
      for (let slot = 0; slot < args.width; slot++) row.push(null);
      if (passes) args.store(row, start);
    }
    this.source.save(row, row.length);
    this.sorter.add(row);
  }
}
