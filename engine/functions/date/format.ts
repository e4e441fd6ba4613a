import { checkLength } from "../../values/length-limit.ts";
import { formatReal } from "../printf/numbers.ts";
import { PLAIN_STYLE } from "../printf/template.ts";
import {
  type CalendarDate,
  DAY,
  dateOf,
  millisecondsOf,
  SECOND,
  startOf,
  type TimeOfDay,
  UNIX_EPOCH,
  weekdayOf,
} from "./calendar.ts";
import type { Moment } from "./moment.ts";

const TWO_DIGITS = Array.from({ length: 100 }, (_, number) => `${number}`.padStart(2, "0"));
const JULIAN_DAY_STYLE = { ...PLAIN_STYLE, precision: 16 };
const THURSDAY = 3;

/** What each `%` letter of `strftime()` writes. */
const FIELDS: ReadonlyMap<string, (moment: Moment) => string> = new Map<string, (moment: Moment) => string>([
  ["d", (moment) => TWO_DIGITS[moment.date().day]],
  ["e", (moment) => `${moment.date().day}`.padStart(2)],
  ["f", (moment) => moment.time().second.toFixed(3).padStart("SS.SSS".length, "0")],
  ["F", (moment) => zeroPadded(moment.date().year, 4) + monthAndDayText(moment.date())],
  ["G", (moment) => zeroPadded(thursdayOfWeek(moment).year, 4)],
  ["g", (moment) => zeroPadded(thursdayOfWeek(moment).year % 100, 2)],
  ["H", (moment) => TWO_DIGITS[moment.time().hour]],
  ["I", (moment) => TWO_DIGITS[clockHour(moment)]],
  ["j", (moment) => zeroPadded(daysIntoYear(moment, 0, moment.date().year) + 1, 3)],
  ["J", (moment) => formatReal(moment.instant() / DAY, "g", JULIAN_DAY_STYLE, Infinity)],
  ["k", (moment) => `${moment.time().hour}`.padStart(2)],
  ["l", (moment) => `${clockHour(moment)}`.padStart(2)],
  ["m", (moment) => TWO_DIGITS[moment.date().month]],
  ["M", (moment) => TWO_DIGITS[moment.time().minute]],
  ["p", (moment) => (moment.time().hour < 12 ? "AM" : "PM")],
  ["P", (moment) => (moment.time().hour < 12 ? "am" : "pm")],
  ["R", (moment) => hourAndMinuteText(moment.time())],
  ["s", (moment) => unixTime(moment).toFixed(moment.showsMilliseconds ? 3 : 0)],
  ["S", (moment) => secondsText(moment.time(), false)],
  ["T", (moment) => timeText(moment.time(), false)],
  ["u", (moment) => `${daysSinceMonday(moment) + 1}`],
  ["U", (moment) => weekText(moment, weekdayOf(moment.instant()))],
  ["V", (moment) => isoWeekText(moment)],
  ["w", (moment) => `${weekdayOf(moment.instant())}`],
  ["W", (moment) => weekText(moment, daysSinceMonday(moment))],
  ["Y", (moment) => zeroPadded(moment.date().year, 4)],
  ["%", () => "%"],
]);

/** NULL if the format has a field that SQLite does not know. */
export function formatMoment(format: string, moment: Moment, maxLength: number): string | null {
  let text = "";
  let at = 0;
  for (let percent = format.indexOf("%"); percent >= 0; percent = format.indexOf("%", at)) {
    const field = FIELDS.get(format[percent + 1]);
    if (field === undefined) return null;
    text += format.slice(at, percent) + field(moment);
    checkLength(text.length, maxLength);
    at = percent + 2;
  }
  return text + format.slice(at);
}

export function dateText(date: CalendarDate): string {
  return zeroPadded(date.year, date.year < 0 ? 5 : 4) + monthAndDayText(date);
}

export function timeText(time: TimeOfDay, showsMilliseconds: boolean): string {
  return `${hourAndMinuteText(time)}:${secondsText(time, showsMilliseconds)}`;
}

/** Seconds since 1970: whole ones, unless the moment shows milliseconds. */
export function unixTime(moment: Moment): number {
  const seconds = (moment.instant() - UNIX_EPOCH) / SECOND;
  return moment.showsMilliseconds ? seconds : Math.floor(seconds);
}

function monthAndDayText({ month, day }: CalendarDate): string {
  return `-${TWO_DIGITS[month]}-${TWO_DIGITS[day]}`;
}

function hourAndMinuteText({ hour, minute }: TimeOfDay): string {
  return `${TWO_DIGITS[hour]}:${TWO_DIGITS[minute]}`;
}

function secondsText({ second }: TimeOfDay, showsMilliseconds: boolean): string {
  if (!showsMilliseconds) return TWO_DIGITS[Math.trunc(second)];
  const milliseconds = Math.trunc(second * SECOND + 0.5);
  return `${TWO_DIGITS[Math.trunc(milliseconds / SECOND)]}.${zeroPadded(milliseconds % SECOND, 3)}`;
}

/** A minus sign counts toward the width. */
function zeroPadded(number: number, width: number): string {
  return number < 0 ? `-${zeroPadded(-number, width - 1)}` : `${number}`.padStart(width, "0");
}

function clockHour(moment: Moment): number {
  return moment.time().hour % 12 || 12;
}

/** For the day that lies `daysLater` days from the moment, counted from the same time of day on 1 January. */
function daysIntoYear(moment: Moment, daysLater: number, year: number): number {
  const newYear = startOf({ year, month: 1, day: 1 }) + millisecondsOf(moment.time());
  return Math.trunc((moment.instant() - newYear) / DAY + daysLater + 0.5);
}

function daysSinceMonday(moment: Moment): number {
  return (weekdayOf(moment.instant()) + 6) % 7;
}

/** Days before the year's first whole week are in week 0. */
function weekText(moment: Moment, daysIntoWeek: number): string {
  return TWO_DIGITS[Math.floor((daysIntoYear(moment, 0, moment.date().year) - daysIntoWeek + 7) / 7)];
}

/** An ISO 8601 week belongs to the year of its Thursday. */
function thursdayOfWeek(moment: Moment): CalendarDate {
  return dateOf(moment.instant() + daysToThursday(moment) * DAY);
}

function daysToThursday(moment: Moment): number {
  return THURSDAY - daysSinceMonday(moment);
}

function isoWeekText(moment: Moment): string {
  return TWO_DIGITS[Math.trunc(daysIntoYear(moment, daysToThursday(moment), thursdayOfWeek(moment).year) / 7) + 1];
}
