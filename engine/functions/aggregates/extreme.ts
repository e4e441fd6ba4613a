import { compareValues } from "../../values/compare.ts";
import { lengthOf } from "../../values/heap-size.ts";
import {
  type Collation,
  type TaggedEvaluator,
  type TaggedValue,
  untag,
  type Value,
  WholeReal,
} from "../../values/value.ts";
import type { Accumulator, Call } from "../definition.ts";

/** `max` for a direction of 1, `min` for -1. Of equal values it keeps the first. */
export class Extreme implements Accumulator {
  private readonly argument: TaggedEvaluator;
  private readonly call: Call;
  readonly direction: 1 | -1;
  private best: TaggedValue = null;

  constructor(argument: TaggedEvaluator, call: Call, direction: 1 | -1) {
    this.argument = argument;
    this.call = call;
    this.direction = direction;
  }

  get collation(): Collation {
    return this.call.collation;
  }

  /** The result so far, in a form that is only good for comparing: a whole real is a plain number. */
  get plainBest(): Value {
    const { best } = this;
    return typeof best === "number" ? best : best instanceof WholeReal ? best.value : untag(best);
  }

  step(): boolean {
    return this.offer(this.argument());
  }

  offer(value: TaggedValue): boolean {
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
