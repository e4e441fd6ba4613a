import type { Call, FunctionHost, ScalarFunction } from "../../../engine/functions/definition.ts";
import { FunctionRegistry } from "../../../engine/functions/registry.ts";
import { BINARY } from "../../../engine/values/collation.ts";
import { type TaggedValue, untag, type Value } from "../../../engine/values/value.ts";
import type { Case } from "../values/reference.ts";

export const registry = new FunctionRegistry();

export const HOST: FunctionHost = {
  changes: () => 1,
  totalChanges: () => 2,
  lastInsertRowid: () => 3,
  now: () => Date.UTC(2024, 1, 29, 12, 34, 56, 789),
  maxLength: () => 1_000_000_000,
  spend: () => {},
};

export function meteredHost() {
  const host = {
    ...HOST,
    steps: 0,
    spend(steps: number) {
      host.steps += steps;
    },
  };
  return host;
}

/** A call whose arguments are whatever the array holds when they are read. */
export function callOn(values: TaggedValue[], overrides: Partial<Call> = {}): Call {
  return {
    count: values.length,
    host: HOST,
    collation: BINARY,
    pureIn: undefined,
    argument: (index) => () => untag(values[index]),
    taggedArgument: (index) => () => values[index],
    ...overrides,
  };
}

export function findScalar(name: string, count: number): ScalarFunction {
  const definition = registry.find(name, count);
  if (definition?.kind !== "scalar") throw new Error(`There is no scalar function ${name} of ${count} arguments`);
  return definition;
}

export function evaluate(name: string, values: TaggedValue[], overrides: Partial<Call> = {}): Value {
  return findScalar(name, values.length).bind(callOn(values, overrides))();
}

const sites = new Map<string, { slots: Value[]; run: () => Value }>();

/** Cases share one call site for each function, so that a stale cache in it shows. */
export function callCase(name: string, values: Value[]): Case {
  const sql = `${name}(${values.map((_, index) => `?${index + 1}`).join(", ")})`;
  const slots = sites.get(sql)?.slots ?? [...values];
  const run = sites.get(sql)?.run ?? findScalar(name, values.length).bind(callOn(slots));
  sites.set(sql, { slots, run });
  const compute = () => {
    slots.splice(0, slots.length, ...values);
    return run();
  };
  return { sql, values, compute };
}
