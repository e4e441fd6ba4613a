// The ways in which a number can stand for a point in time.
import { DAY, SECOND, UNIX_EPOCH } from "../../../engine/values.ts";
import { END_OF_YEAR_9999, START_OF_YEAR_0 } from "./moment.ts";

export interface Unit {
  /** As an error names it. */
  readonly name: string;
  /** The length of one, in microseconds. */
  readonly length: number;
  /** How many milliseconds before 1970 the count starts. */
  readonly start: number;
}

const MILLISECOND = 1000;

export const UNIX_SECONDS: Unit = { name: "Unix seconds", length: SECOND * MILLISECOND, start: 0 };
export const JULIAN_DAYS: Unit = { name: "Julian days", length: DAY * MILLISECOND, start: UNIX_EPOCH };
export const UNIX_DAYS: Unit = { name: "days since 1970", length: DAY * MILLISECOND, start: 0 };
export const UNITS: readonly Unit[] = [
  UNIX_SECONDS,
  JULIAN_DAYS,
  UNIX_DAYS,
  { name: "Unix milliseconds", length: MILLISECOND, start: 0 },
  { name: "Unix microseconds", length: 1, start: 0 },
];

/** It divides as `julianday` and `unixepoch` do, so that the result equals what they stored. */
export function toCount({ length, start }: Unit, milliseconds: number): number {
  if (length < MILLISECOND) return Math.round((milliseconds * MILLISECOND) / length);
  return (milliseconds + start) / (length / MILLISECOND);
}

export function toMilliseconds({ length, start }: Unit, count: number): number {
  return (count * length) / MILLISECOND - start;
}

/** The least and the greatest count that can be a date. A number outside them was written in another unit. */
export function countLimits(unit: Unit): readonly [least: number, greatest: number] {
  return [Math.min(0, toCount(unit, START_OF_YEAR_0)), toCount(unit, END_OF_YEAR_9999 + 1)];
}
