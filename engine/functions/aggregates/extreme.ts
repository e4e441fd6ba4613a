import { compareValues } from "../../values/compare.ts";
import { lengthOf } from "../../values/heap-size.ts";
import { type TaggedEvaluator, type TaggedValue, untag } from "../../values/value.ts";
import type { Accumulator, Call } from "../definition.ts";

/** `max` for a direction of 1, `min` for -1. Of equal values it keeps the first. */
export class Extreme implements Accumulator {
  private readonly argument: TaggedEvaluator;
  private readonly call: Call;
  private readonly direction: 1 | -1;
  private best: TaggedValue = null;

  constructor(argument: TaggedEvaluator, call: Call, direction: 1 | -1) {
    this.argument = argument;
    this.call = call;
    this.direction = direction;
  }

  step(): boolean {
    const value = this.argument();
    const best = this.best;
    if (typeof value === "number" && typeof best === "number") {
      if (this.direction > 0 ? value <= best : value >= best) return false;
    } else if (best !== null) {
      if (value === null || compareValues(untag(value), untag(best), this.call.collation) * this.direction <= 0)
        return false;
    }
    if (typeof value !== "number" || typeof best !== "number") this.call.hold?.(lengthOf(value) - lengthOf(best));
    this.best = value;
    return true;
  }

  value(): TaggedValue {
    return this.best;
  }
}
