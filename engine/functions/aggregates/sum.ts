import { SqlError } from "../../errors.ts";
import { applyNumericAffinity, toDouble } from "../../values/convert.ts";
import { type Evaluator, integer, isInteger, MAX_INTEGER, MIN_INTEGER, real, type Value } from "../../values/value.ts";
import type { Accumulator } from "../definition.ts";

export type SumResult = "sum" | "total" | "avg";

/** An integer this large is added in two parts, each of which a double holds exactly. */
const LARGE_INTEGER = 2 ** 52;
const LOW_PART = 16384n;

/** Adds exactly while it meets only integers and they fit, and from then on by Kahan-Babuska-Neumaier summation. */
export class Sum implements Accumulator {
  private readonly argument: Evaluator;
  private readonly result: SumResult;
  private count = 0;
  private state: "exact" | "overflowed" | "approximate" = "exact";
  /** The exact total while it is beyond the safe integers, so that `sum` stays a plain number. */
  private large: bigint | undefined = undefined;
  private sum = 0;
  private error = 0;

  constructor(argument: Evaluator, result: SumResult) {
    this.argument = argument;
    this.result = result;
  }

  step(): undefined {
    const value = this.argument();
    if (value === null) return;
    this.count++;
    if (typeof value !== "number" || !this.addQuickly(value)) this.add(applyNumericAffinity(value), 1);
  }

  /** Like `step`, for a safe integer. */
  takeInteger(value: number): void {
    this.count++;
    if (!this.addQuickly(value)) this.add(value, 1);
  }

  /** Like `step`, for a real. */
  takeReal(value: number): void {
    this.count++;
    if (this.state === "approximate") this.addDouble(value);
    else this.add(real(value), 1);
  }

  inverse(): void {
    const value = this.argument();
    if (value === null) return;
    this.count--;
    if (typeof value !== "number" || !this.addQuickly(0 - value)) this.add(applyNumericAffinity(value), -1);
  }

  value(): Value {
    if (this.count === 0 && this.result !== "total") return null;
    if (this.result === "sum" && this.state === "overflowed") throw new SqlError("integer overflow");
    if (this.result === "sum" && this.state === "exact") return this.large ?? this.sum;
    const total = this.state === "exact" ? Number(this.large ?? this.sum) : this.compensated();
    return real(this.result === "avg" ? total / this.count : total);
  }

  private compensated(): number {
    return Number.isFinite(this.error) ? this.sum + this.error : this.sum;
  }

  private addQuickly(value: number): boolean {
    if (this.state === "exact") {
      const sum = this.sum + value;
      if (!Number.isInteger(value) || !Number.isSafeInteger(sum) || this.large !== undefined) return false;
      this.sum = sum;
      return true;
    }
    if (this.state === "overflowed" || Math.abs(value) >= LARGE_INTEGER) return false;
    this.addDouble(value);
    return true;
  }

  private add(value: Value, sign: 1 | -1): void {
    if (!isInteger(value)) {
      if (this.state === "exact") this.leaveExact("approximate");
      if (sign > 0) this.state = "approximate";
      this.addDouble(sign * toDouble(value));
    } else if (typeof value !== "number" || !this.addQuickly(sign * value + 0)) {
      this.addInteger(sign > 0 ? BigInt(value) : -BigInt(value));
    }
  }

  private addInteger(value: bigint): void {
    if (this.state === "exact") {
      const total = (this.large ?? BigInt(this.sum)) + value;
      if (total >= MIN_INTEGER && total <= MAX_INTEGER) {
        const exact = integer(total);
        this.large = typeof exact === "bigint" ? exact : undefined;
        this.sum = typeof exact === "bigint" ? 0 : exact;
        return;
      }
      this.leaveExact("overflowed");
    }
    const low = lowPart(value);
    this.addDouble(Number(value - low));
    this.addDouble(Number(low));
  }

  private leaveExact(state: "overflowed" | "approximate"): void {
    const total = this.large ?? BigInt(this.sum);
    const low = lowPart(total);
    this.sum = Number(total - low);
    this.error = Number(low);
    this.state = state;
  }

  private addDouble(value: number): void {
    const before = this.sum;
    const after = before + value;
    this.error += Math.abs(before) > Math.abs(value) ? before - after + value : value - after + before;
    this.sum = after;
  }
}

function lowPart(value: bigint): bigint {
  return value <= -LARGE_INTEGER || value >= LARGE_INTEGER ? value % LOW_PART : 0n;
}
