import { lowerAscii } from "../../values/ascii-case.ts";
import { toDouble } from "../../values/convert.ts";
import { beforeNul } from "../../values/literal.ts";
import { parseNumeric } from "../../values/number-text.ts";
import {
  addMonths,
  DAY,
  HOUR,
  LAST_INSTANT,
  MIDNIGHT,
  MINUTE,
  millisecondsOf,
  SECOND,
  UNIX_EPOCH,
  weekdayOf,
} from "./calendar.ts";
import type { Clock, Moment } from "./moment.ts";
import { parseTime } from "./parse.ts";
import { toLocalTime, toUtc } from "./time-zone.ts";

/** Changes the moment, or marks it as not valid. */
export type Modifier = (moment: Moment, clock: Clock) => void;

interface Unit {
  /** For months and years, the length by which a fraction counts. */
  readonly seconds: number;
  readonly months: number;
  /** An amount this large spans more than all the supported years. */
  readonly limit: number;
}

const UNITS: ReadonlyMap<string, Unit> = new Map([
  ["second", { seconds: 1, months: 0, limit: 4.6427e14 }],
  ["minute", { seconds: MINUTE / SECOND, months: 0, limit: 7.7379e12 }],
  ["hour", { seconds: HOUR / SECOND, months: 0, limit: 1.2897e11 }],
  ["day", { seconds: DAY / SECOND, months: 0, limit: 5_373_485 }],
  ["month", { seconds: (30 * DAY) / SECOND, months: 1, limit: 176_546 }],
  ["year", { seconds: (365 * DAY) / SECOND, months: 12, limit: 14_713 }],
]);

/** These say what a number counts, so they must follow it directly. */
const INTERPRETATIONS: ReadonlyMap<string, Modifier> = new Map([
  ["auto", readAutomatically],
  ["julianday", readAsJulianDay],
  ["unixepoch", readAsUnixTime],
]);

const KEYWORDS: ReadonlyMap<string, Modifier> = new Map<string, Modifier>([
  ["ceiling", keepOverflow],
  ["floor", (moment) => moment.takeBackOverflow()],
  ["localtime", (moment, clock) => changeZone(moment, clock, "local")],
  ["utc", (moment, clock) => changeZone(moment, clock, "utc")],
  ["subsec", showMilliseconds],
  ["subsecond", showMilliseconds],
  ["start of day", (moment) => startOf(moment, {})],
  ["start of month", (moment) => startOf(moment, { day: 1 })],
  ["start of year", (moment) => startOf(moment, { month: 1, day: 1 })],
]);

const WEEKDAY = /^weekday (.*)$/s;
const AMOUNT = /^([-+\d][^\t-\r :]*)[\t-\r ]+([a-z]+?)s?$/;
const DATE_SHIFT = /^([-+])(\d{4,5})-(\d\d)-(\d\d)(?:[\t-\r ](.*))?$/s;
const TIME_SHIFT = /^([-+]?)(\d\d:.*)$/s;
const MAX_SHIFT_YEARS = 14_712;
const LAST_UNIX_SECOND = Math.floor((LAST_INSTANT - UNIX_EPOCH) / SECOND);

export function parseModifier(text: string, isFirst: boolean): Modifier {
  const modifier = lowerAscii(beforeNul(text));
  return (
    (isFirst ? INTERPRETATIONS.get(modifier) : undefined) ??
    KEYWORDS.get(modifier) ??
    parseAmount(modifier) ??
    parseWeekday(modifier) ??
    parseDateShift(modifier) ??
    parseTimeShift(modifier) ??
    reject
  );
}

function reject(moment: Moment): void {
  moment.valid = false;
}

function readAutomatically(moment: Moment): void {
  if (moment.isUninterpreted) {
    if ((moment.rawNumber ?? 0) > LAST_UNIX_SECOND) reject(moment);
    else readAsUnixTime(moment);
  }
  moment.rawNumber = undefined;
}

function readAsJulianDay(moment: Moment): void {
  if (moment.rawNumber === undefined || moment.isUninterpreted) reject(moment);
  moment.rawNumber = undefined;
}

function readAsUnixTime(moment: Moment): void {
  const instant = (moment.rawNumber ?? Number.NaN) * SECOND + UNIX_EPOCH;
  if (instant >= 0 && instant < LAST_INSTANT + 1) moment.setInstant(Math.trunc(instant + 0.5));
  else reject(moment);
  moment.rawNumber = undefined;
}

function keepOverflow(moment: Moment): void {
  moment.shift(0);
  moment.overflowDays = 0;
}

function showMilliseconds(moment: Moment): void {
  moment.showsMilliseconds = true;
}

function changeZone(moment: Moment, clock: Clock, zone: "utc" | "local"): void {
  clock.useTimeZone();
  if (moment.zone === zone) return;
  if (zone === "utc") toUtc(moment);
  else toLocalTime(moment);
  moment.zone = zone;
}

function startOf(moment: Moment, fields: { readonly month?: number; readonly day?: number }): void {
  if (moment.isUninterpreted) reject(moment);
  moment.setFields({ ...moment.date(), ...fields }, MIDNIGHT);
}

function readNumber(text: string): number {
  return toDouble(parseNumeric(text) ?? Number.NaN);
}

/** `weekday N` */
function parseWeekday(modifier: string): Modifier | undefined {
  const weekday = readNumber(WEEKDAY.exec(modifier)?.[1] ?? "");
  if (!Number.isInteger(weekday) || weekday < 0 || weekday > 6) return undefined;
  return (moment) => {
    moment.setFields(moment.date(), moment.time());
    moment.shift(((weekday - weekdayOf(moment.instant()) + 7) % 7) * DAY);
  };
}

/** `NNN days` and the like. */
function parseAmount(modifier: string): Modifier | undefined {
  const [, number = "", name = ""] = AMOUNT.exec(modifier) ?? [];
  const unit = UNITS.get(name);
  const amount = readNumber(number);
  if (unit === undefined || !(Math.abs(amount) < unit.limit)) return undefined;
  const whole = unit.months === 0 ? 0 : Math.trunc(amount);
  const milliseconds = Math.trunc((amount - whole) * SECOND * unit.seconds + (amount < 0 ? -0.5 : 0.5));
  return (moment) => {
    moment.instant();
    moment.overflowDays = 0;
    if (unit.months !== 0) moment.setDate(addMonths(moment.date(), whole * unit.months));
    moment.shift(milliseconds);
  };
}

/** `±YYYY-MM-DD`, perhaps with a time, as `timediff()` writes it. */
function parseDateShift(modifier: string): Modifier | undefined {
  const match = DATE_SHIFT.exec(modifier);
  if (match === null) return undefined;
  const direction = match[1] === "-" ? -1 : 1;
  const [years, months, days] = match.slice(2, 5).map(Number);
  const time = match[5] === undefined ? 0 : parseDuration(match[5]);
  if (years > MAX_SHIFT_YEARS || months > 11 || days > 30 || time === undefined) return undefined;
  return (moment) => {
    moment.setDate(addMonths(moment.date(), direction * (12 * years + months)));
    moment.shift(direction * (days * DAY + time));
  };
}

/** `±HH:MM:SS.SSS` */
function parseTimeShift(modifier: string): Modifier | undefined {
  const [, sign, rest = ""] = TIME_SHIFT.exec(modifier) ?? [];
  const time = parseDuration(rest);
  return time === undefined ? undefined : (moment) => moment.shift(sign === "-" ? -time : time);
}

/** A duration is written as a time of day, and so wraps round at 24 hours. */
function parseDuration(text: string): number | undefined {
  const time = parseTime(text, 0);
  return time === undefined ? undefined : (millisecondsOf(time) - (time.offset ?? 0) + DAY) % DAY;
}
