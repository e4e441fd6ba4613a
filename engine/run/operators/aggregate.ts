import type { Accumulator } from "../../functions/definition.ts";
import { isBuiltIn } from "../../functions/registry.ts";
import type { AggregateCall, Expr, SortKey } from "../../resolve/tree.ts";
import { compareRows, type SortColumn } from "../../sort/sort-order.ts";
import { BINARY } from "../../values/collation.ts";
import { bytesOf } from "../../values/heap-size.ts";
import type { TaggedValue, Value } from "../../values/value.ts";
import { emptyRow, NO_VALUES } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import { KeySet } from "../key-set.ts";
import { Allowance, ARRAY_BYTES, sortColumns } from "../memory.ts";
import type { Predicate } from "../rows.ts";
import type { Resource, Runtime } from "../runtime.ts";
import { Arguments, type Holder } from "./arguments.ts";

/** What one aggregate takes from a row: its FILTER, then its arguments and its ORDER BY keys. */
export interface AggregateInput {
  readonly filter: Predicate | undefined;
  readonly args: Arguments;
}

export function compileInput(compiler: Compiler, { args, orderBy, filter }: AggregateCall): AggregateInput {
  const exprs = [...args, ...orderBy.map((key: SortKey): Expr => key.expr)];
  return { filter: filter && compiler.condition(filter), args: Arguments.compile(compiler, exprs) };
}

/** The aggregates of a query, for any number of groups at once. */
export class Aggregates implements Resource {
  /** Those of group `n` start at `n * count`. */
  accumulators: Accumulator[] = [];
  readonly count: number;
  private readonly runtime: Runtime;
  private readonly makers: readonly (() => Accumulator)[];
  /** Which of them choose the row that a group's other columns come from: `min` and `max`. */
  private readonly choosers: readonly boolean[];
  private readonly hasChooser: boolean;
  private readonly seen: KeySet[] = [];
  private readonly allowance: Allowance;

  constructor(runtime: Runtime, calls: readonly AggregateCall[], inputs: readonly AggregateInput[]) {
    this.runtime = runtime;
    this.count = calls.length;
    this.allowance = new Allowance(runtime);
    this.makers = calls.map((call: AggregateCall, index: number): (() => Accumulator) =>
      this.maker(call, inputs[index]),
    );
    this.choosers = calls.map(
      ({ definition }: AggregateCall): boolean => /^(min|max)$/.test(definition.name) && isBuiltIn(definition),
    );
    this.hasChooser = this.choosers.includes(true);
    runtime.own(this);
  }

  addGroup(): void {
    const { makers, accumulators } = this;
    for (let index = 0; index < makers.length; index++) accumulators.push(makers[index]());
  }

  /** Adds the current row to a group. True if a `min` or `max` wants the group to show this row. */
  step(group: number): boolean {
    const { accumulators, count } = this;
    const start = group * count;
    if (!this.hasChooser) {
      for (let index = 0; index < count; index++) accumulators[start + index].step();
      return false;
    }
    let chosen = false;
    for (let index = 0; index < count; index++) {
      const outcome = accumulators[start + index].step();
      if (this.choosers[index] && outcome !== undefined) chosen = outcome;
    }
    return chosen;
  }

  close(): void {
    if (this.accumulators.length > 0) this.accumulators = [];
    for (const keys of this.seen) keys.close();
    this.allowance.clear();
  }

  private maker(call: AggregateCall, { filter, args }: AggregateInput): () => Accumulator {
    const make =
      call.distinct || call.orderBy.length > 0
        ? this.deferring(call, args)
        : args.bind(call.definition, call.args.length, call.collation, this.runtime);
    return filter === undefined ? make : (): Accumulator => new Filtered(make(), filter);
  }

  private deferring(call: AggregateCall, args: Arguments): () => Accumulator {
    const holder = { row: NO_VALUES };
    const make = args.stored(holder, 0).bind(call.definition, call.args.length, call.collation, this.runtime);
    // One set serves all groups: a key is the argument, then the group.
    const seen = call.distinct ? new KeySet(this.runtime, [call.collation, BINARY]) : undefined;
    if (seen !== undefined) this.seen.push(seen);
    // `compareRows` starts past the arguments, so any columns may stand for those.
    const keys = sortColumns(call.orderBy);
    const order = keys.length > 0 ? [...call.args.map((): SortColumn => keys[0]), ...keys] : undefined;
    const shared: Deferral = {
      args,
      holder,
      seen,
      order,
      firstKey: call.args.length,
      allowance: this.allowance,
      key: emptyRow(),
      row: emptyRow(),
    };
    return (): Accumulator => new Deferred(make(), shared, this.accumulators.length);
  }
}

class Filtered implements Accumulator {
  private readonly inner: Accumulator;
  private readonly holds: Predicate;

  constructor(inner: Accumulator, holds: Predicate) {
    this.inner = inner;
    this.holds = holds;
  }

  step(): boolean | undefined {
    return this.holds() ? this.inner.step() : undefined;
  }

  value(): TaggedValue {
    return this.inner.value();
  }
}

interface Deferral {
  readonly args: Arguments;
  readonly holder: { -readonly [K in keyof Holder]: Holder[K] };
  readonly seen: KeySet | undefined;
  readonly order: readonly SortColumn[] | undefined;
  readonly firstKey: number;
  readonly allowance: Allowance;
  /** Scratch arrays. */
  readonly key: Value[];
  readonly row: Value[];
}

/** An aggregate with DISTINCT or ORDER BY: it looks at the arguments before the function does. */
class Deferred implements Accumulator {
  private readonly inner: Accumulator;
  private readonly shared: Deferral;
  private readonly group: number;
  private waiting: Value[][] | undefined = undefined;

  constructor(inner: Accumulator, shared: Deferral, group: number) {
    this.inner = inner;
    this.shared = shared;
    this.group = group;
  }

  step(): boolean | undefined {
    const { args, holder, seen, order, allowance, key, row } = this.shared;
    args.store(row, 0);
    key[0] = row[0];
    key[1] = this.group;
    if (seen !== undefined && !seen.add(key)) return false;
    if (order === undefined) {
      holder.row = row;
      return this.inner.step();
    }
    this.waiting ??= [];
    this.waiting.push(row.slice());
    allowance.add(ARRAY_BYTES + bytesOf(row));
    return undefined;
  }

  value(): TaggedValue {
    const { holder, order = [], firstKey } = this.shared;
    for (const row of this.waiting?.sort((left: Value[], right: Value[]): number =>
      compareRows(left, right, order, firstKey),
    ) ?? []) {
      holder.row = row;
      this.inner.step();
    }
    this.waiting = undefined;
    return this.inner.value();
  }
}
