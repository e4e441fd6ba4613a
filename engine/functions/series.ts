import { SqlError } from "../errors.ts";
import { add } from "../values/arithmetic.ts";
import { toInteger } from "../values/convert.ts";
import { type Integer, isInteger, type TaggedValue, untag } from "../values/value.ts";
import type { TableFunction, TableFunctionRows } from "./definition.ts";

const DEFAULT_STOP = 0xffffffff;

export const GENERATE_SERIES: TableFunction = {
  name: "generate_series",
  columns: ["value"],
  parameters: ["start", "stop", "step"],
  open([start, stop = DEFAULT_STOP, step = 1]: readonly (TaggedValue | undefined)[]): TableFunctionRows {
    if (start === undefined) throw new SqlError('first argument to "generate_series()" missing or unusable');
    if (start === null || stop === null || step === null) return new Series(1, 0, 1);
    return new Series(toInteger(untag(start)), toInteger(untag(stop)), toInteger(untag(step)) || 1);
  },
};

class Series implements TableFunctionRows {
  private readonly start: Integer;
  private readonly stop: Integer;
  private readonly step: Integer;
  private current: Integer;
  private started = false;

  constructor(start: Integer, stop: Integer, step: Integer) {
    this.start = start;
    this.stop = stop;
    this.step = step;
    this.current = start;
  }

  next(): boolean {
    const value = this.started ? add(this.current, this.step) : this.start;
    // A sum that leaves 64 bits is a REAL, and ends the series.
    if (!isInteger(value) || (this.step > 0 ? value > this.stop : value < this.stop)) return false;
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
}
