import { codeAt, isDigit, isSpace } from "../../values/ascii.ts";
import { lowerAscii } from "../../values/ascii-case.ts";
import { toDouble, toText } from "../../values/convert.ts";
import { beforeNul } from "../../values/literal.ts";
import { parseNumeric, skipDigits, skipSpaces } from "../../values/number-text.ts";
import type { Value } from "../../values/value.ts";
import {
  type CalendarDate,
  DAY,
  daysPastMonthEnd,
  HOUR,
  LAST_INSTANT,
  MINUTE,
  type TimeOfDay,
  UNIX_EPOCH,
} from "./calendar.ts";
import { type Clock, Moment } from "./moment.ts";

const JULIAN_DAY_LIMIT = (LAST_INSTANT + 1) / DAY;
const DATE_LENGTH = "YYYY-MM-DD".length;
const MAX_ZONE_HOURS = 14;
/** A longer fraction is cut here, so that it never rounds up to the next second. */
const MAX_FRACTION = 0.999;

export interface ZonedTime extends TimeOfDay {
  /** Milliseconds ahead of UTC, if a zone was written. */
  readonly offset: number | undefined;
}

/** The moment that a time-value names, if it names one. */
export function parseMoment(value: NonNullable<Value>, clock: Clock): Moment | undefined {
  if (typeof value !== "string" && !(value instanceof Uint8Array)) return fromNumber(toDouble(value));
  const text = beforeNul(toText(value));
  return fromDateText(text) ?? fromTimeText(text) ?? fromOtherText(text, clock);
}

export function currentMoment(clock: Pick<Clock, "now">): Moment {
  const moment = new Moment();
  moment.setInstant(UNIX_EPOCH + clock.now());
  moment.zone = "utc";
  return moment;
}

function fromNumber(number: number): Moment {
  const moment = new Moment();
  moment.rawNumber = number;
  if (number >= 0 && number < JULIAN_DAY_LIMIT) moment.setInstant(Math.trunc(number * DAY + 0.5));
  return moment;
}

function fromOtherText(text: string, clock: Clock): Moment | undefined {
  const number = parseNumeric(text);
  if (number !== undefined) return fromNumber(toDouble(number));
  const word = lowerAscii(text);
  if (word !== "now" && word !== "subsec" && word !== "subsecond") return undefined;
  const moment = currentMoment(clock);
  moment.showsMilliseconds = word !== "now";
  return moment;
}

function fromDateText(text: string): Moment | undefined {
  const start = text[0] === "-" ? 1 : 0;
  const year = readDigits(text, start, 4);
  const month = readDigits(text, start + 5, 2);
  const day = readDigits(text, start + 8, 2);
  if (!(year >= 0 && month >= 1 && month <= 12 && day >= 1 && day <= 31)) return undefined;
  if (text[start + 4] !== "-" || text[start + 7] !== "-") return undefined;
  let at = start + DATE_LENGTH;
  while (at < text.length && (text[at] === "T" || isSpace(text.charCodeAt(at)))) at++;
  const time = at < text.length ? parseTime(text, at) : undefined;
  if (time === undefined && at < text.length) return undefined;
  return fromFields({ year: start === 0 ? year : 0 - year, month, day }, time);
}

function fromTimeText(text: string): Moment | undefined {
  const time = parseTime(text, 0);
  return time === undefined ? undefined : fromFields(undefined, time);
}

function fromFields(date: CalendarDate | undefined, time: ZonedTime | undefined): Moment {
  const moment = new Moment();
  moment.setFields(date, time, time?.offset);
  if (time?.offset === 0) moment.zone = "utc";
  if (date !== undefined) {
    moment.overflowDays = daysPastMonthEnd(date);
    if (time?.offset) moment.instant();
  }
  return moment;
}

/** Reads `HH:MM[:SS[.SSS]][zone]`, which must reach to the end of the text. */
export function parseTime(text: string, start: number): ZonedTime | undefined {
  const hour = readDigits(text, start, 2);
  const minute = readDigits(text, start + 3, 2);
  if (!(hour <= 24 && minute <= 59) || text[start + 2] !== ":") return undefined;
  let at = start + 5;
  let second = 0;
  if (at < text.length && text[at] === ":") {
    second = readDigits(text, at + 1, 2);
    if (!(second <= 59)) return undefined;
    at += 3;
    if (at < text.length && text[at] === "." && isDigit(codeAt(text, at + 1))) {
      const end = skipDigits(text, at + 1);
      second += Math.min(Number(text.slice(at, end)), MAX_FRACTION);
      at = end;
    }
  }
  at = skipSpaces(text, at);
  const offset = at === text.length ? undefined : parseZone(text, at);
  return Number.isNaN(offset) ? undefined : { hour, minute, second, offset };
}

/** The offset of `Z`, `+HH:MM` or `-HH:MM` at the end of the text, or NaN. */
function parseZone(text: string, at: number): number {
  const lead = text[at];
  const isZulu = lead === "Z" || lead === "z";
  if (skipSpaces(text, at + (isZulu ? 1 : 6)) !== text.length) return Number.NaN;
  if (isZulu) return 0;
  const hours = readDigits(text, at + 1, 2);
  const minutes = readDigits(text, at + 4, 2);
  if ((lead !== "+" && lead !== "-") || text[at + 3] !== ":" || hours > MAX_ZONE_HOURS || minutes > 59)
    return Number.NaN;
  return (lead === "-" ? -1 : 1) * (hours * HOUR + minutes * MINUTE);
}

/** The number in exactly `count` digits, or NaN. */
function readDigits(text: string, start: number, count: number): number {
  let number = 0;
  for (let at = start; at < start + count; at++) {
    const code = codeAt(text, at);
    if (!isDigit(code)) return Number.NaN;
    number = number * 10 + (code - 0x30);
  }
  return number;
}
