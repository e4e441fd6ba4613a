// Aggregates with DISTINCT or ORDER BY, whose arguments are looked at before the function sees them.
import type { Accumulator } from "../../functions/definition.ts";
import { charge, STEPS } from "../../meter.ts";
import { sameExpr } from "../../resolve/equality.ts";
import { isVolatile } from "../../resolve/traverse.ts";
import type { AggregateCall, Expr, SortKey } from "../../resolve/tree.ts";
import { compareRows, type SortColumn } from "../../sort/sort-order.ts";
import type { Sorter } from "../../sort/sorter.ts";
import { BINARY } from "../../values/collation.ts";
import { bytesOf } from "../../values/heap-size.ts";
import type { TaggedValue, Value } from "../../values/value.ts";
import { emptyRow, NO_VALUES } from "../binding.ts";
import { KeySet } from "../key-set.ts";
import { Allowance, ARRAY_BYTES, ownSorter, sortColumns } from "../memory.ts";
import type { Runtime } from "../runtime.ts";
import type { Arguments } from "./arguments.ts";

/** The argument whose text a volatile ORDER BY key repeats, or -1. Such a key takes the argument's value. */
export function repeatedArgument(args: readonly Expr[], key: Expr): number {
  return isVolatile(key) ? args.findIndex((arg: Expr): boolean => sameExpr(arg, key)) : -1;
}

/** What the groups of one such call share. */
export class Deferral {
  /** The arguments that the function reads. */
  row: Value[] = NO_VALUES;
  private readonly runtime: Runtime;
  private readonly args: Arguments;
  private readonly make: () => Accumulator;
  /** One set serves all groups: a key is the argument, then the group. */
  readonly seen: KeySet | undefined;
  /** Of a row of arguments, whose ORDER BY keys start at `firstKey`. */
  private readonly order: readonly SortColumn[];
  private readonly firstKey: number;
  /** For each key, its `repeatedArgument`. */
  private readonly repeats: readonly number[];
  private readonly waiting: Allowance;
  /** Takes the rows of all groups once they outgrow memory, each as its keys, its arguments and its group. */
  private readonly sorter: Sorter | undefined;
  private hasSpilled = false;
  private groups: Deferred[] = [];
  private readonly key: Value[] = emptyRow();
  private readonly given: Value[] = emptyRow();

  constructor(call: AggregateCall, args: Arguments, allowance: Allowance) {
    const { runtime } = allowance;
    const keys = sortColumns(call.orderBy);
    this.runtime = runtime;
    this.args = args;
    this.make = args.stored(this, 0).bind(call.definition, call.args.length, call.collation, allowance);
    this.seen = call.distinct ? new KeySet(runtime, [call.collation, BINARY]) : undefined;
    // `compareRows` starts past the arguments, so any columns may stand for those.
    this.order = [...call.args.map((): SortColumn => keys[0]), ...keys];
    this.firstKey = call.args.length;
    this.repeats = call.orderBy.map(({ expr }: SortKey): number => repeatedArgument(call.args, expr));
    this.waiting = new Allowance(runtime);
    this.sorter = keys.length > 0 ? ownSorter(runtime, keys) : undefined;
  }

  accumulator(): Accumulator {
    const group = new Deferred(this.make(), this, this.groups.length);
    this.groups.push(group);
    return group;
  }

  step(group: Deferred): boolean | undefined {
    const { seen, sorter, key, given } = this;
    this.args.store(given, 0);
    key[0] = given[0];
    key[1] = group.number;
    if (seen !== undefined && !seen.add(key)) return false;
    if (sorter === undefined) {
      this.row = given;
      return group.inner.step();
    }
    const { repeats, firstKey } = this;
    for (let at = 0; at < repeats.length; at++) if (repeats[at] >= 0) given[firstKey + at] = given[repeats[at]];
    if (this.hasSpilled) sorter.add(this.sortable(given, group));
    else this.keep(given.slice(), group, sorter);
    return undefined;
  }

  /** Hands the function the group's rows. No group takes more rows after this. */
  finish(group: Deferred): void {
    const { order, firstKey } = this;
    if (this.hasSpilled && this.sorter !== undefined) this.drain(this.sorter);
    const { rows } = group;
    if (rows === undefined) return;
    group.rows = undefined;
    for (const row of rows.sort((left: Value[], right: Value[]): number => compareRows(left, right, order, firstKey))) {
      this.row = row;
      group.inner.step();
    }
  }

  close(): void {
    if (this.groups.length > 0) this.groups = [];
    this.seen?.close();
    this.sorter?.close();
    this.hasSpilled = false;
    this.waiting.clear();
  }

  private keep(row: Value[], group: Deferred, sorter: Sorter): void {
    group.rows ??= [];
    group.rows.push(row);
    charge(STEPS.sortedRow);
    this.waiting.add(ARRAY_BYTES + bytesOf(row));
    if (this.waiting.bytes <= this.runtime.workMemory) return;
    this.hasSpilled = true;
    this.waiting.clear();
    for (const each of this.groups) {
      for (const kept of each.rows ?? []) sorter.add(this.sortable(kept, each));
      each.rows = undefined;
    }
  }

  private sortable(row: readonly Value[], group: Deferred): Value[] {
    return row.slice(this.firstKey, this.order.length).concat(row, group.number);
  }

  private drain(sorter: Sorter): void {
    const keyCount = this.order.length - this.firstKey;
    this.hasSpilled = false;
    sorter.finish();
    for (let row = sorter.next(); row !== undefined; row = sorter.next()) {
      this.runtime.step();
      this.row = row.slice(keyCount);
      this.groups[row[row.length - 1] as number].inner.step();
    }
    sorter.close();
  }
}

class Deferred implements Accumulator {
  readonly inner: Accumulator;
  readonly number: number;
  /** Those that wait in memory for their turn. */
  rows: Value[][] | undefined = undefined;
  private readonly deferral: Deferral;

  constructor(inner: Accumulator, deferral: Deferral, number: number) {
    this.inner = inner;
    this.deferral = deferral;
    this.number = number;
  }

  step(): boolean | undefined {
    return this.deferral.step(this);
  }

  value(): TaggedValue {
    this.deferral.finish(this);
    return this.inner.value();
  }
}
