import type { Accumulator } from "../../functions/definition.ts";
import { isBuiltIn } from "../../functions/registry.ts";
import { NULL } from "../../resolve/source.ts";
import type { AggregateCall, Expr, SortKey } from "../../resolve/tree.ts";
import type { Compiler } from "../compiler.ts";
import type { KeySet } from "../key-set.ts";
import { Allowance } from "../memory.ts";
import type { Predicate } from "../rows.ts";
import type { Resource, Runtime } from "../runtime.ts";
import { Arguments } from "./arguments.ts";
import { Deferral, repeatedArgument } from "./deferral.ts";

/** What one aggregate takes from a row: its FILTER, then its arguments and its ORDER BY keys. */
export interface AggregateInput {
  readonly filter: Predicate | undefined;
  readonly args: Arguments;
}

export function compileInput(compiler: Compiler, { args, orderBy, filter }: AggregateCall): AggregateInput {
  const keyOf = ({ expr }: SortKey): Expr => (repeatedArgument(args, expr) < 0 ? expr : NULL);
  const exprs = [...args, ...orderBy.map(keyOf)];
  return { filter: filter && compiler.condition(filter), args: Arguments.compile(compiler, exprs) };
}

/** The aggregates of a query, for any number of groups at once. */
export class Aggregates implements Resource {
  /** Those of group `n` start at `n * count`. */
  accumulators: Accumulator[] = [];
  readonly count: number;
  private readonly makers: readonly (() => Accumulator)[];
  /** Which of them choose the row that a group's other columns come from: `min` and `max`. */
  readonly choosers: readonly boolean[];
  readonly hasChooser: boolean;
  private readonly filters: readonly (Predicate | undefined)[];
  private readonly isPlain: boolean;
  private readonly deferrals: Deferral[] = [];
  /** For each call with DISTINCT, the arguments that it has had, each with the number of its group. */
  readonly seen: (KeySet | undefined)[] = [];
  /** What the accumulators keep beyond their fixed size. */
  readonly allowance: Allowance;

  constructor(runtime: Runtime, calls: readonly AggregateCall[], inputs: readonly AggregateInput[]) {
    this.count = calls.length;
    this.allowance = new Allowance(runtime);
    this.makers = calls.map((call: AggregateCall, index: number): (() => Accumulator) =>
      this.maker(call, inputs[index], index),
    );
    this.choosers = calls.map(
      ({ definition }: AggregateCall): boolean => /^(min|max)$/.test(definition.name) && isBuiltIn(definition),
    );
    this.hasChooser = this.choosers.includes(true);
    this.filters = inputs.map(({ filter }: AggregateInput): Predicate | undefined => filter);
    this.isPlain = !this.hasChooser && !this.filters.some(Boolean);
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
    if (this.isPlain) {
      for (let index = 0; index < count; index++) accumulators[start + index].step();
      return false;
    }
    let chosen = false;
    for (let index = 0; index < count; index++) {
      if (this.filters[index]?.() === false) continue;
      const outcome = accumulators[start + index].step();
      if (this.choosers[index] && outcome !== undefined) chosen = outcome;
    }
    return chosen;
  }

  close(): void {
    if (this.accumulators.length > 0) this.accumulators = [];
    for (const deferral of this.deferrals) deferral.close();
    this.allowance.clear();
  }

  private maker(call: AggregateCall, { args }: AggregateInput, index: number): () => Accumulator {
    return call.distinct || call.orderBy.length > 0
      ? this.deferring(call, args, index)
      : args.bind(call.definition, call.args.length, call.collation, this.allowance);
  }

  private deferring(call: AggregateCall, args: Arguments, index: number): () => Accumulator {
    const deferral = new Deferral(call, args, this.allowance);
    this.deferrals.push(deferral);
    this.seen[index] = deferral.seen;
    return (): Accumulator => deferral.accumulator();
  }
}
