// Reads dates and times from text. SQLite's own reader keeps only milliseconds, and takes 31 February and "now".
import { DAY, daysPastMonthEnd, MINUTE, SECOND, startOf, UNIX_EPOCH } from "../../../engine/values.ts";

/** A date with or without a time, or a time of day alone. */
export interface Moment {
  readonly kind: "date" | "time";
  /** Milliseconds since 1970 in UTC. For a time of day, since midnight in UTC. */
  readonly milliseconds: number;
  /** A text that sorts in the order of time, and is the same for every spelling of the moment. */
  readonly key: string;
}

export const EARLIEST: Moment = { kind: "date", milliseconds: -Infinity, key: "-infinity" };
export const LATEST: Moment = { kind: "date", milliseconds: Infinity, key: "infinity" };
export const START_OF_YEAR_0: number = Date.parse("0000-01-01T00:00:00Z");
export const END_OF_YEAR_9999: number = Date.parse("9999-12-31T23:59:59.999Z");

const SECONDS = String.raw`(?::([0-5]\d)(?:\.(\d+))?)?`;
/** Go writes the zone's name and a reading of its own clock after the offset. */
const ZONE = String.raw`\s*(?:Z|UTC|([-+])(0\d|1[0-4])(?::?([0-5]\d))?(?: [A-Z]+)?(?: m=\S+)?)?\s*$`;
const DATE = new RegExp(
  String.raw`^(\d{4})-(\d\d)(?:-(\d\d)(?:[\sT]+([01]\d|2[0-4])(?::([0-5]\d)${SECONDS})?${ZONE}|[\sT]*$)|$)`,
  "i",
);
/** Timetables count the hours after midnight on from 24. */
const TIME = new RegExp(String.raw`^(\d\d):([0-5]\d)${SECONDS}${ZONE}`, "i");
/** Most rows are in UTC on a day that every month has, and need no arithmetic to give their key. */
const PLAIN_DATE = /^\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])[ T](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?Z?$/;
const TO_THE_SECOND = "YYYY-MM-DD HH:MM:SS".length;
const DATE_LENGTH = "YYYY-MM-DD".length;
/** In a URL, a plus sign that was not escaped stands for a space. */
const LOST_PLUS = /(?<=:\d\d(?:\.\d+)? ?) (?=\d\d(?::?\d\d)?$)/;

/** Reads the value of a filter. */
export function parseWrittenMoment(text: string): Moment | undefined {
  return parseMoment(text.replace(LOST_PLUS, "+").toLowerCase());
}

/** A text without an offset is in UTC, as it is to SQLite. A date or a month alone stands for its start. */
export function parseMoment(text: string): Moment | undefined {
  const date = DATE.exec(text);
  if (date) return fromDate(date);
  const time = TIME.exec(text);
  if (time) return momentAt("time", 0, time.slice(1));
  return [EARLIEST, LATEST].find(({ key }) => key === text);
}

/** The key of a date in one of the usual forms, found quickly. Any other text needs `parseMoment`. */
export function plainDateKey(text: string): string | undefined {
  if (!PLAIN_DATE.test(text)) return undefined;
  if (text.length === TO_THE_SECOND && text[DATE_LENGTH] === " ") return text;
  const fraction = text.slice(TO_THE_SECOND + 1, text.endsWith("Z") ? -1 : undefined);
  return `${text.slice(0, DATE_LENGTH)} ${text.slice(DATE_LENGTH + 1, TO_THE_SECOND)}${fractionKey(fraction)}`;
}

/** As `YYYY-MM-DD`. A time outside the years 0 to 9999 gets a text that sorts just outside their days. */
export function dayOf(milliseconds: number): string {
  return secondKey(milliseconds).slice(0, DATE_LENGTH);
}

function fromDate([, year, month, day = "01", ...clock]: RegExpExecArray): Moment | undefined {
  const date = { year: Number(year), month: Number(month), day: Number(day) };
  if (date.month < 1 || date.month > 12 || date.day < 1 || daysPastMonthEnd(date) > 0) return undefined;
  return momentAt("date", startOf(date) - UNIX_EPOCH, clock);
}

function momentAt(kind: Moment["kind"], midnight: number, clock: readonly (string | undefined)[]): Moment {
  const [hours, minutes, seconds = "0", fraction = "", sign, zoneHours, zoneMinutes] = clock;
  const offset = minutesIn(zoneHours, zoneMinutes) * (sign === "-" ? -1 : 1);
  const whole = midnight + (minutesIn(hours, minutes) - offset) * MINUTE + Number(seconds) * SECOND;
  const milliseconds = whole + Number(`0.${fraction}e3`);
  // The letter keeps a time of day apart from that time on the first day of 1970.
  return { kind, milliseconds, key: (kind === "time" ? "T" : "") + secondKey(whole) + fractionKey(fraction) };
}

function minutesIn(hours: string = "0", minutes: string = "0"): number {
  return Number(hours) * 60 + Number(minutes);
}

function secondKey(milliseconds: number): string {
  const isBefore = milliseconds < START_OF_YEAR_0;
  const inRange = isBefore ? milliseconds + DAY : milliseconds - (milliseconds > END_OF_YEAR_9999 ? DAY : 0);
  const text = new Date(Math.min(Math.max(inRange, START_OF_YEAR_0), END_OF_YEAR_9999)).toISOString();
  const day = inRange === milliseconds ? text.slice(0, DATE_LENGTH) : isBefore ? "0000-01-00" : "9999-12-32";
  return `${day} ${text.slice(DATE_LENGTH + 1, TO_THE_SECOND)}`;
}

function fractionKey(digits: string): string {
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  return end === 0 ? "" : `.${digits.slice(0, end)}`;
}
