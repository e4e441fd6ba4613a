// What expressions add to the steps and the memory of a statement. A small one costs nothing beyond its row's step.

import { DATE_FUNCTIONS } from "../../functions/date/index.ts";
import type { SqlFunction } from "../../functions/definition.ts";
import { ENCODING_FUNCTIONS } from "../../functions/encoding.ts";
import { JSON_FUNCTIONS } from "../../functions/json/index.ts";
import { PRINTF_FUNCTIONS } from "../../functions/printf/index.ts";
import { allocate, charge, chargeValue, STEPS } from "../../meter.ts";
import type { Expr } from "../../resolve/tree.ts";
import { lengthOf } from "../../values/heap-size.ts";
import type { TaggedValue } from "../../values/value.ts";
import type { Compiler } from "../compiler.ts";

/** About what the closures of one expression take. */
const CLOSURE_BYTES = 160;
/** A call counts as this many plain expressions. */
export const CALL_WEIGHT = 4;
/** Counting each expression would slow them all, so one in so many pays for its neighbours. */
export const SAMPLE_WEIGHT = 32;
export const SAMPLE_STEPS = 8;

const SLOW_FUNCTIONS: ReadonlySet<SqlFunction> = new Set([
  ...DATE_FUNCTIONS,
  ...JSON_FUNCTIONS,
  ...PRINTF_FUNCTIONS,
  ...ENCODING_FUNCTIONS,
]);

/** Gives the compiled expression, made to count its work where that matters. */
export function counted<T extends TaggedValue>(compiler: Compiler, expr: Expr, compute: () => T): () => T {
  const { runtime } = compiler;
  charge(STEPS.compiledExpression);
  allocate(CLOSURE_BYTES);
  compiler.uncountedWeight += expr.kind === "call" ? CALL_WEIGHT : 1;
  if (compiler.uncountedWeight < SAMPLE_WEIGHT) return compute;
  compiler.uncountedWeight = 0;
  return (): T => {
    runtime.work(SAMPLE_STEPS);
    return compute();
  };
}

export function countedCall<T extends TaggedValue>(definition: SqlFunction, call: () => T): () => T {
  if (!SLOW_FUNCTIONS.has(definition)) return call;
  // The others count their own results.
  const isJson = JSON_FUNCTIONS.includes(definition);
  return (): T => {
    const result = call();
    charge(STEPS.slowFunction);
    if (isJson) chargeValue(lengthOf(result));
    return result;
  };
}
