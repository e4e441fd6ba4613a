// An instant is a count of milliseconds since noon on 24 November 4714 BC, the start of Julian day 0. The calendar is
// the Gregorian one throughout, and has a year 0.

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const UNIX_EPOCH = 210_866_760_000_000;
/** The last millisecond of the year 9999. */
export const LAST_INSTANT = 464_269_060_799_999;
export const FIRST_YEAR = -4713;
export const LAST_YEAR = 9999;

const DAYS_PER_ERA = 146_097;
const YEARS_PER_ERA = 400;
/** 1 March of the year 0. Counting years from March puts each leap day at the end of its year. */
const MARCH_EPOCH = UNIX_EPOCH - 719_468 * DAY;

/** The day may lie past the end of the month, and then counts on into the next. */
export interface CalendarDate {
  readonly year: number;
  readonly month: number;
  readonly day: number;
}

/** The hour may be 24. */
export interface TimeOfDay {
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
}

export const MIDNIGHT: TimeOfDay = { hour: 0, minute: 0, second: 0 };

export function isInRange(instant: number): boolean {
  return instant >= 0 && instant <= LAST_INSTANT;
}

function daysBeforeYear(year: number): number {
  return year * 365 + Math.floor(year / 4) - Math.floor(year / 100) + Math.floor(year / 400);
}

/** For a month counted from 0 in March. */
function daysBeforeMonth(month: number): number {
  return Math.floor((153 * month + 2) / 5);
}

/** The instant at which a date starts. */
export function startOf({ year, month, day }: CalendarDate): number {
  const days =
    month > 2
      ? daysBeforeYear(year) + daysBeforeMonth(month - 3)
      : daysBeforeYear(year - 1) + daysBeforeMonth(month + 9);
  return MARCH_EPOCH + (days + day - 1) * DAY;
}

export function dateOf(instant: number): CalendarDate {
  const days = Math.floor((instant - MARCH_EPOCH) / DAY);
  let year = Math.floor((days * YEARS_PER_ERA) / DAYS_PER_ERA) + 1;
  while (daysBeforeYear(year) > days) year--;
  const dayOfYear = days - daysBeforeYear(year);
  const month = Math.floor((5 * dayOfYear + 2) / 153);
  const day = dayOfYear - daysBeforeMonth(month) + 1;
  return month < 10 ? { year, month: month + 3, day } : { year: year + 1, month: month - 9, day };
}

export function timeOf(instant: number): TimeOfDay {
  const sinceMidnight = (instant + DAY / 2) % DAY;
  return {
    hour: Math.trunc(sinceMidnight / HOUR),
    minute: Math.trunc(sinceMidnight / MINUTE) % 60,
    second: (sinceMidnight % MINUTE) / SECOND,
  };
}

export function millisecondsOf({ hour, minute, second }: TimeOfDay): number {
  return hour * HOUR + minute * MINUTE + Math.trunc(second * SECOND + 0.5);
}

/** From 0 for Sunday. */
export function weekdayOf(instant: number): number {
  return Math.trunc((instant + 1.5 * DAY) / DAY) % 7;
}

/** Keeps the day of the month, even where the new month is too short for it. */
export function addMonths({ year, month, day }: CalendarDate, months: number): CalendarDate {
  const years = Math.floor((month - 1 + months) / 12);
  return { year: year + years, month: month + months - 12 * years, day };
}

export function daysPastMonthEnd(date: CalendarDate): number {
  if (date.day <= 28) return 0;
  const nextMonth = startOf(addMonths({ ...date, day: 1 }, 1));
  return Math.max((startOf(date) - nextMonth) / DAY + 1, 0);
}
