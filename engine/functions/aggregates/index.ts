import { type Arity, aggregate } from "../define.ts";
import type { AggregateFunction } from "../definition.ts";
import { CountRows, CountValues } from "./count.ts";
import { Extreme } from "./extreme.ts";
import { GroupConcat, type GroupConcatCall } from "./group-concat.ts";
import { Percentile, type PercentileCall } from "./percentile.ts";
import { Sum, type SumResult } from "./sum.ts";

export const AGGREGATE_FUNCTIONS: readonly AggregateFunction[] = [
  aggregate("count", [0, 1], (call) => {
    if (call.count === 0) return () => new CountRows();
    const argument = call.argument(0);
    return () => new CountValues(argument);
  }),
  sum("sum"),
  sum("total"),
  sum("avg"),
  extreme("min", -1),
  extreme("max", 1),
  groupConcat("group_concat", [1, 2]),
  groupConcat("string_agg", 2),
  percentile("median", 1, { scale: 1, discrete: false }),
  percentile("percentile", 2, { scale: 100, discrete: false }),
  percentile("percentile_cont", 2, { scale: 1, discrete: false }),
  percentile("percentile_disc", 2, { scale: 1, discrete: true }),
];

function sum(name: SumResult): AggregateFunction {
  return aggregate(name, 1, (call) => {
    const argument = call.argument(0);
    return () => new Sum(argument, name);
  });
}

function extreme(name: string, direction: 1 | -1): AggregateFunction {
  return aggregate(name, 1, (call) => {
    const argument = call.taggedArgument(0);
    return () => new Extreme(argument, call, direction);
  });
}

function groupConcat(name: string, arity: Arity): AggregateFunction {
  return aggregate(name, arity, (call) => {
    const bound: GroupConcatCall = {
      item: call.argument(0),
      separator: call.count === 2 ? call.argument(1) : () => ",",
      host: call.host,
      hold: call.hold,
    };
    return () => new GroupConcat(bound);
  });
}

function percentile(name: string, arity: Arity, kind: Pick<PercentileCall, "scale" | "discrete">): AggregateFunction {
  return aggregate(name, arity, (call) => {
    const bound: PercentileCall = {
      ...kind,
      name,
      input: call.argument(0),
      fraction: call.count === 2 ? call.argument(1) : () => 0.5,
      host: call.host,
      hold: call.hold,
    };
    return () => new Percentile(bound);
  });
}
