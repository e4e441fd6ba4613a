import { compareValues } from "../../values/compare.ts";
import { type Collation, type TaggedEvaluator, type TaggedValue, untag } from "../../values/value.ts";
import type { Accumulator } from "../definition.ts";

/** `max` for a direction of 1, `min` for -1. Of equal values it keeps the first. */
export class Extreme implements Accumulator {
  private readonly argument: TaggedEvaluator;
  private readonly collation: Collation;
  private readonly direction: 1 | -1;
  private best: TaggedValue = null;

  constructor(argument: TaggedEvaluator, collation: Collation, direction: 1 | -1) {
    this.argument = argument;
    this.collation = collation;
    this.direction = direction;
  }

  step(): boolean {
    const value = this.argument();
    const best = this.best;
    if (typeof value === "number" && typeof best === "number") {
      if (this.direction > 0 ? value <= best : value >= best) return false;
    } else if (best !== null) {
      if (value === null || compareValues(untag(value), untag(best), this.collation) * this.direction <= 0)
        return false;
    }
    this.best = value;
    return true;
  }

  value(): TaggedValue {
    return this.best;
  }
}
