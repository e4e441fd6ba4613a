import { compareValues } from "../values/compare.ts";
import { isTrue } from "../values/convert.ts";
import { type Collation, type TaggedEvaluator, untag } from "../values/value.ts";
import { selector } from "./define.ts";
import type { ScalarFunction } from "./definition.ts";

/** The functions that return one of their arguments. */
export const CHOICE_FUNCTIONS: readonly ScalarFunction[] = [
  selector("coalesce", [2, Infinity], firstNotNull),
  selector("ifnull", 2, firstNotNull),
  selector("iif", [2, Infinity], firstTrueBranch),
  selector("if", [2, Infinity], firstTrueBranch),
  selector("likely", 1, ([value]) => value),
  selector("unlikely", 1, ([value]) => value),
  selector("likelihood", 2, ([value]) => value),
  selector("nullif", 2, ([left, right], { collation }) => () => {
    const value = left();
    return compareValues(untag(value), untag(right()), collation) === 0 ? null : value;
  }),
  selector("min", [2, Infinity], (inputs, call) => extreme(inputs, call.collation, false)),
  selector("max", [2, Infinity], (inputs, call) => extreme(inputs, call.collation, true)),
];

function firstNotNull(inputs: readonly TaggedEvaluator[]): TaggedEvaluator {
  const [first, second] = inputs;
  if (inputs.length === 2) return () => first() ?? second();
  return () => {
    for (const input of inputs) {
      const value = input();
      if (value !== null) return value;
    }
    return null;
  };
}

/** The inputs are pairs of a condition and a result, and then perhaps the result for when none holds. */
function firstTrueBranch(inputs: readonly TaggedEvaluator[]): TaggedEvaluator {
  return () => {
    let at = 0;
    for (; at + 1 < inputs.length; at += 2) {
      if (isTrue(untag(inputs[at]()))) return inputs[at + 1]();
    }
    return at < inputs.length ? inputs[at]() : null;
  };
}

/** Of equal arguments, `max` gives the first and `min` the last. */
function extreme(inputs: readonly TaggedEvaluator[], collation: Collation, wantsGreatest: boolean): TaggedEvaluator {
  return () => {
    let best = inputs[0]();
    for (let index = 1; index < inputs.length; index++) {
      const value = inputs[index]();
      if (value === null || best === null) best = null;
      else if (compareValues(untag(best), untag(value), collation) < 0 === wantsGreatest) best = value;
    }
    return best;
  };
}
