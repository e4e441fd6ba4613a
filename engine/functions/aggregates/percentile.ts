import { SqlError } from "../../errors.ts";
import { toDouble } from "../../values/convert.ts";
import { type Evaluator, real, type Value } from "../../values/value.ts";
import { spendOnBytes } from "../define.ts";
import type { Accumulator, Call, FunctionHost } from "../definition.ts";
import { readNumber } from "../math.ts";

export interface PercentileCall {
  readonly name: string;
  readonly input: Evaluator;
  readonly fraction: Evaluator;
  /** The fraction argument that means the greatest input. */
  readonly scale: number;
  /** Whether to give an input, rather than a point between two. */
  readonly discrete: boolean;
  readonly host: FunctionHost;
  readonly hold: Call["hold"];
}

/** Fractions this close count as the same. */
const FRACTION_TOLERANCE = 0.001;
/** A double, and its share of the room into which its array grows and is sorted. */
const INPUT_BYTES = 16;
const SORTING_STEPS = 2;

export class Percentile implements Accumulator {
  private readonly call: PercentileCall;
  private readonly inputs: number[] = [];
  private fraction: number | undefined = undefined;
  /** A window asks for a result after each row, so from the first result on the inputs are kept in order. */
  private sorted = false;

  constructor(call: PercentileCall) {
    this.call = call;
  }

  step(): undefined {
    const value = this.call.input();
    this.readFraction();
    if (value === null) return;
    const { name, host } = this.call;
    if (typeof value === "string" || value instanceof Uint8Array)
      throw new SqlError(`input to ${name}() is not numeric`);
    const input = toDouble(value);
    if (!Number.isFinite(input)) throw new SqlError(`Inf input to ${name}()`);
    this.call.hold?.(INPUT_BYTES);
    if (this.sorted) {
      spendOnBytes(host, this.inputs.length);
      this.inputs.splice(this.positionOf(input), 0, input);
    } else {
      this.inputs.push(input);
    }
  }

  inverse(): void {
    const value = this.call.input();
    if (value === null) return;
    this.sort();
    this.call.hold?.(-INPUT_BYTES);
    spendOnBytes(this.call.host, this.inputs.length);
    this.inputs.splice(this.positionOf(toDouble(value)), 1);
  }

  value(): Value {
    if (this.fraction === undefined || this.inputs.length === 0) return null;
    this.sort();
    const position = this.fraction * (this.inputs.length - 1);
    const below = this.inputs[Math.floor(position)];
    if (this.call.discrete) return real(below);
    return real(below + (this.inputs[Math.ceil(position)] - below) * (position - Math.floor(position)));
  }

  private readFraction(): void {
    const { name, scale } = this.call;
    const fraction = readNumber(this.call.fraction()) / scale;
    if (!(fraction >= 0 && fraction <= 1)) {
      throw new SqlError(`the fraction argument to ${name}() is not between 0.0 and ${scale}.0`);
    }
    this.fraction ??= fraction;
    if (Math.abs(this.fraction - fraction) > FRACTION_TOLERANCE) {
      throw new SqlError(`the fraction argument to ${name}() is not the same for all input rows`);
    }
  }

  private sort(): void {
    if (this.sorted) return;
    const { inputs } = this;
    this.sorted = true;
    this.call.host.spend(inputs.length * SORTING_STEPS);
    // Sorting the array itself would box every number.
    const ordered = Float64Array.from(inputs).sort();
    for (let index = 0; index < ordered.length; index++) inputs[index] = ordered[index];
  }

  /** The index of the first input that is not below this one. */
  private positionOf(input: number): number {
    let low = 0;
    let high = this.inputs.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.inputs[middle] < input) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
