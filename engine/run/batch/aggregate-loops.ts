// Adds rows of a batch to the accumulators that the row path has too, in the order of the rows.
import { CountRows, CountValues } from "../../functions/aggregates/count.ts";
import { Extreme } from "../../functions/aggregates/extreme.ts";
import { Sum } from "../../functions/aggregates/sum.ts";
import type { Accumulator } from "../../functions/definition.ts";
import { NUMBERS, type Vector } from "./vector.ts";

/** Some rows for one aggregate: `rows[from]` up to `rows[to]`. */
export interface Portion {
  rows: Int32Array;
  from: number;
  to: number;
  /** Row `r` goes to `accumulators[places[r] + call]`. */
  accumulators: readonly Accumulator[];
  places: Int32Array;
  call: number;
  /** Gets 1 for each row that now holds the result of a `min` or `max`, and 0 for the others. */
  chosen: Int32Array;
}

/** False if there is no loop for this aggregate and this form of argument. */
export function addPortion(portion: Portion, argument: Vector | undefined): boolean {
  const sample = portion.accumulators[portion.call];
  if (sample instanceof CountRows || sample instanceof CountValues) count(portion, argument);
  else if (argument === undefined) return false;
  else if (sample instanceof Extreme) findExtremes(portion, argument, sample);
  else if (sample instanceof Sum && argument.form <= NUMBERS) sum(portion, argument);
  else return false;
  return true;
}

function count({ rows, from, to, accumulators, places, call }: Portion, argument: Vector | undefined): void {
  for (let at = from; at < to; at++) {
    const row = rows[at];
    if (argument === undefined || !argument.isNullAt(row)) (accumulators[places[row] + call] as CountRows).count++;
  }
}

function sum({ rows, from, to, accumulators, places, call }: Portion, argument: Vector): void {
  const { numbers } = argument;
  for (let at = from; at < to; at++) {
    const row = rows[at];
    const number = numbers[row];
    if (Number.isNaN(number)) continue;
    const total = accumulators[places[row] + call] as Sum;
    if (argument.isRealAt(row)) total.takeReal(number);
    else total.takeInteger(number);
  }
}

function findExtremes(portion: Portion, argument: Vector, { direction, collation }: Extreme): void {
  const { rows, from, to, accumulators, places, call, chosen } = portion;
  const isNumeric = argument.form <= NUMBERS;
  for (let at = from; at < to; at++) {
    const row = rows[at];
    const extreme = accumulators[places[row] + call] as Extreme;
    const best = extreme.plainBest;
    const loses =
      isNumeric && typeof best === "number"
        ? !(direction * argument.numbers[row] > direction * best)
        : best !== null && direction * argument.compareAt(row, best, collation) <= 0;
    chosen[row] = !loses && extreme.offer(argument.valueAt(row)) ? 1 : 0;
  }
}
