// An index holds a date as it was written, so it cannot find an instant. It can find the few days of text, and the
// stretch of numbers, in which an instant may be written. A filter's own test then decides each row found there.

import { BINARY, compareValues, HOUR, type Value } from "../../../engine/values.ts";
import { dayOf, EARLIEST, LATEST } from "../time/moment.ts";
import type { Bindings } from "./bindings.ts";

/** Stored values, with both ends included. A range whose high end is NULL has no end. */
export type Range = readonly [low: Value, high: Value];

/** Where in one column the rows that pass a condition lie. */
export interface Narrowing {
  readonly sought: readonly Range[];
  /** Where the rows lie that the condition cannot judge. They must be read, so that the request is refused. */
  readonly doubtful: readonly Range[];
}

export const ALL_NUMBERS: Range = [-Infinity, Infinity];
export const ALL_DATES: Range = datesBetween(-Infinity, Infinity);

/** With more seeks than this, the planner would rather scan the table. */
const MOST_RANGES = 8;

/** The texts that may spell an instant between these two, which are milliseconds since 1970. */
export function datesBetween(first: number, last: number): Range {
  // An offset is less than 15 hours, and a day's last time is 24:59.
  const leeway = 16 * HOUR;
  return [
    first === -Infinity ? EARLIEST.key : dayOf(first - leeway),
    last === Infinity ? LATEST.key : `${dayOf(last + leeway)}~`,
  ];
}

export function isOfText([low]: Range): boolean {
  return typeof low === "string";
}

export function either(narrowings: readonly Narrowing[]): Narrowing {
  return {
    sought: merged(narrowings.flatMap(({ sought }) => sought)),
    doubtful: merged(narrowings.flatMap(({ doubtful }) => doubtful)),
  };
}

export function both(narrowings: readonly Narrowing[]): Narrowing {
  return { ...either(narrowings), sought: narrowings.map(({ sought }) => sought).reduce(overlap) };
}

export function overlap(left: readonly Range[], right: readonly Range[]): Range[] {
  const pairs = left.flatMap(([low, high]) => right.map(([from, to]): Range => [later(low, from), earlier(high, to)]));
  return pairs.filter(([low, high]) => !isBefore(high, low));
}

/** The one range that holds all of these, which are in order. */
export function hull(ranges: readonly Range[]): Range[] {
  return ranges.length === 0 ? [] : [[ranges[0][0], ranges[ranges.length - 1][1]]];
}

/** One condition for each range, such that an index can serve it. */
export function rangeConditions(sql: string, ranges: readonly Range[], bindings: Bindings): string[] {
  return merged(ranges).map(
    ([low, high]) => `${sql} >= ${bindings.bind(low)}${high === null ? "" : ` AND ${sql} <= ${bindings.bind(high)}`}`,
  );
}

/** In order, with no two that overlap. Too many become one range of numbers and one of texts. */
function merged(ranges: readonly Range[]): Range[] {
  const result: Range[] = [];
  for (const [low, high] of ranges.toSorted(([left], [right]) => compareValues(left, right, BINARY))) {
    const last = result.at(-1);
    if (!last || isBefore(last[1], low)) result.push([low, high]);
    else result[result.length - 1] = [last[0], later(last[1], high)];
  }
  if (result.length <= MOST_RANGES) return result;
  return [...hull(result.filter((range) => !isOfText(range))), ...hull(result.filter(isOfText))];
}

function isBefore(left: Value, right: Value): boolean {
  return left !== null && (right === null || compareValues(left, right, BINARY) < 0);
}

function earlier(left: Value, right: Value): Value {
  return isBefore(left, right) ? left : right;
}

function later(left: Value, right: Value): Value {
  return isBefore(left, right) ? right : left;
}
