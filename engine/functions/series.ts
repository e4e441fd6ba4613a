import { SqlError } from "../errors.ts";
import { add } from "../values/arithmetic.ts";
import { toInteger } from "../values/convert.ts";
import {
  type Integer,
  integer,
  isInteger,
  MAX_INTEGER,
  MIN_INTEGER,
  type TaggedValue,
  untag,
} from "../values/value.ts";
import type { VirtualDefinition } from "../virtual/module.ts";
import type { ScanChoice, ScanConstraint, ScanOperator, ScanRequest, VirtualRows } from "../virtual/scan.ts";
import { FUNCTION_ROWS, findArguments, functionColumns, scanWith } from "../virtual/table-function.ts";

const DEFAULT_STOP = 0xffffffff;
/** A series without a start or a stop belongs inside whatever loop can give it one. */
const OPEN_END_COST = 2 ** 32;

export const GENERATE_SERIES: VirtualDefinition = {
  name: "generate_series",
  columns: functionColumns(["value"], ["start", "stop", "step"]),
  chooseScan({ constraints }: ScanRequest): ScanChoice | undefined {
    const args = findArguments(constraints, 1, 3);
    if (args === undefined) return undefined;
    const onValue = (...operators: ScanOperator[]): ScanConstraint | undefined =>
      constraints.find(({ column, operator, usable }) => column === 0 && usable && operators.includes(operator));
    const equal = onValue("=", "is");
    const limits = [equal ?? onValue(">", ">="), equal ?? onValue("<", "<=")];
    const openEnds = limits.filter((limit, end) => (limit ?? args[end]) === undefined).length;
    return scanWith(args, limits, FUNCTION_ROWS + openEnds * OPEN_END_COST, openSeries);
  },
};

/** `low` and `high` are the limits that conditions put on the values. */
function openSeries([start, stop, step, low, high]: readonly (TaggedValue | undefined)[]): VirtualRows {
  if (start === undefined && low === undefined) {
    throw new SqlError('first argument to "generate_series()" missing or unusable');
  }
  if (start === null || stop === null || step === null || low === null || high === null) return new Series(1, 0, 1);
  // As in SQLite, a limit stands for a missing end only where no step is given.
  const series = new Series(
    toInteger(untag(start ?? (step === undefined ? MIN_INTEGER : 0))),
    toInteger(untag(stop ?? (step === undefined && high !== undefined ? MAX_INTEGER : DEFAULT_STOP))),
    toInteger(untag(step ?? 1)) || 1,
  );
  if (low !== undefined || high !== undefined) series.narrow(limitOf(low ?? MIN_INTEGER), limitOf(high ?? MAX_INTEGER));
  return series;
}

/** Dropping a fraction loses no integer on either side of the limit. Texts and blobs are above all numbers. */
function limitOf(tagged: TaggedValue): Integer {
  const value = untag(tagged);
  return typeof value === "string" || value instanceof Uint8Array ? MAX_INTEGER : toInteger(value);
}

class Series implements VirtualRows {
  private readonly start: Integer;
  private readonly stop: Integer;
  private readonly step: Integer;
  private current: Integer;
  private last: Integer;
  private started = false;

  constructor(start: Integer, stop: Integer, step: Integer) {
    this.start = start;
    this.stop = stop;
    this.step = step;
    this.current = start;
    this.last = stop;
  }

  /** Skips the values beyond the limits, but for one at most. */
  narrow(low: Integer, high: Integer): void {
    const [start, step] = [BigInt(this.start), BigInt(this.step)];
    const [near, far] = step > 0n ? [low, high] : [high, low];
    if (this.isPast(this.stop, far)) this.last = far;
    if (!this.isPast(near, start)) return;
    // The last value that is not past the limit, since the next one may not fit in 64 bits.
    this.current = integer(start + ((BigInt(near) - start) / step) * step);
  }

  next(): boolean {
    const value = this.started ? add(this.current, this.step) : this.current;
    // A sum that leaves 64 bits is a REAL, and ends the series.
    if (!isInteger(value) || this.isPast(value, this.last)) return false;
    this.started = true;
    this.current = value;
    return true;
  }

  column(index: number): Integer {
    return index === 0 ? this.current : [this.start, this.stop, this.step][index - 1];
  }

  rowid(): Integer {
    return this.current;
  }

  private isPast(value: Integer, mark: Integer): boolean {
    return this.step > 0 ? value > mark : value < mark;
  }
}
