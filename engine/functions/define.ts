import { chargeValue } from "../meter.ts";
import { type Evaluator, type TaggedEvaluator, type TaggedValue, untag, type Value } from "../values/value.ts";
import type { Accumulator, AggregateFunction, Call, FunctionHost, ScalarFunction } from "./definition.ts";

/** An exact number of arguments, or the least and the most. */
export type Arity = number | readonly [number, number];

/** Reading or writing this many bytes counts as one step. */
const BYTES_PER_STEP = 32;
const FREE_BYTES = 256;

function signature(name: string, arity: Arity): Pick<ScalarFunction, "name" | "minArguments" | "maxArguments"> {
  const [minArguments, maxArguments] = typeof arity === "number" ? [arity, arity] : arity;
  return { name, minArguments, maxArguments };
}

export function scalar(
  name: string,
  arity: Arity,
  bind: (call: Call) => Evaluator,
  stability: ScalarFunction["stability"] = "deterministic",
): ScalarFunction {
  return { kind: "scalar", ...signature(name, arity), stability, bind };
}

export function aggregate(name: string, arity: Arity, bind: (call: Call) => () => Accumulator): AggregateFunction {
  return { kind: "aggregate", ...signature(name, arity), bind };
}

/** A function of one argument that gives NULL for NULL. */
export function unary(name: string, compute: (value: NonNullable<Value>, host: FunctionHost) => Value): ScalarFunction {
  return scalar(name, 1, (call) => {
    const argument = call.argument(0);
    const host = call.host;
    return () => {
      const value = argument();
      return value === null ? null : made(compute(spendOnValue(host, value), host));
    };
  });
}

/** A function that sees all its arguments, NULL too, in an array that it must not keep. */
export function variadic(
  name: string,
  arity: Arity,
  compute: (values: readonly Value[], host: FunctionHost) => Value,
): ScalarFunction {
  return scalar(name, arity, (call) => {
    const values = bindValues(call);
    const host = call.host;
    return () => made(compute(values(), host));
  });
}

/** A function whose result is one of its arguments, so that a JSON tag passes through it. */
export function selector(
  name: string,
  arity: Arity,
  bind: (inputs: readonly TaggedEvaluator[], call: Call) => TaggedEvaluator,
): ScalarFunction {
  return {
    // Arguments without tags give a result without one.
    ...scalar(name, arity, (call) => bind(allArguments(call), call) as Evaluator),
    bindTagged: (call: Call): TaggedEvaluator => bind(taggedArguments(call), call),
  };
}

export function allArguments(call: Call): Evaluator[] {
  return Array.from({ length: call.count }, (_, index) => call.argument(index));
}

export function taggedArguments(call: Call): TaggedEvaluator[] {
  return Array.from({ length: call.count }, (_: unknown, index: number): TaggedEvaluator => call.taggedArgument(index));
}

/** Returns what evaluates all the arguments of a call. */
export function bindValues(call: Call): () => Value[] {
  const inputs = allArguments(call);
  const host = call.host;
  return () => {
    const values = new Array<Value>(inputs.length);
    for (let index = 0; index < inputs.length; index++) values[index] = spendOnValue(host, inputs[index]());
    return values;
  };
}

/** Counts a result, which may be a new text or blob. */
export function made<T extends Value>(value: T): T {
  if (typeof value === "string" || value instanceof Uint8Array) chargeValue(value.length);
  return value;
}

/** Counts one pass over this many bytes against the statement's budget. */
export function spendOnBytes(host: FunctionHost, length: number): void {
  if (length > FREE_BYTES) host.spend(Math.ceil(length / BYTES_PER_STEP));
}

export function spendOnValue<T extends TaggedValue>(host: FunctionHost, value: T): T {
  const plain = untag(value);
  if (typeof plain === "string" || plain instanceof Uint8Array) spendOnBytes(host, plain.length);
  return value;
}
