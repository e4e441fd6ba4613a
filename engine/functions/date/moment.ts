import {
  type CalendarDate,
  DAY,
  dateOf,
  daysPastMonthEnd,
  FIRST_YEAR,
  isInRange,
  LAST_YEAR,
  MIDNIGHT,
  millisecondsOf,
  startOf,
  type TimeOfDay,
  timeOf,
} from "./calendar.ts";

/** The date of a time that was given without one. */
const DEFAULT_DATE: CalendarDate = { year: 2000, month: 1, day: 1 };

/** What a date and time function needs from outside. Either call is refused where results must be deterministic. */
export interface Clock {
  now(): number;
  useTimeZone(): void;
}

/**
 * A point in time as modifiers work on it. It is held as an instant, as calendar fields, or as both. Fields stay as
 * they were written until something moves the instant, which is why `time('24:00')` keeps its 24.
 */
export class Moment {
  /** False once a step has left the supported years. The result is then NULL. */
  valid = true;
  /** The number that was given, for as long as a modifier may still say what it counts. */
  rawNumber: number | undefined = undefined;
  /** By how many days the date last ran past its month's end, which the `floor` modifier takes back. */
  overflowDays = 0;
  showsMilliseconds = false;
  zone: "utc" | "local" | undefined = undefined;
  private knownInstant: number | undefined = undefined;
  private knownDate: CalendarDate | undefined = undefined;
  private knownTime: TimeOfDay | undefined = undefined;
  /** How far the fields are ahead of UTC, until the instant is worked out from them. */
  private offset = 0;

  /** Whether a number was given that is no Julian day. */
  get isUninterpreted(): boolean {
    return this.rawNumber !== undefined && this.knownInstant === undefined;
  }

  instant(): number {
    if (this.knownInstant !== undefined) return this.knownInstant;
    const date = this.knownDate ?? DEFAULT_DATE;
    if (date.year < FIRST_YEAR || date.year > LAST_YEAR || this.rawNumber !== undefined) this.valid = false;
    const instant = startOf(date) + millisecondsOf(this.knownTime ?? MIDNIGHT) - this.offset;
    if (this.offset === 0) this.knownInstant = instant;
    else {
      this.setInstant(instant);
      this.zone = "utc";
    }
    return instant;
  }

  date(): CalendarDate {
    if (this.knownDate !== undefined) return this.knownDate;
    if (this.knownInstant !== undefined && !isInRange(this.knownInstant)) this.valid = false;
    this.knownDate = this.knownInstant !== undefined && this.valid ? dateOf(this.knownInstant) : DEFAULT_DATE;
    return this.knownDate;
  }

  time(): TimeOfDay {
    if (this.knownTime !== undefined) return this.knownTime;
    this.knownTime = timeOf(this.instant());
    this.rawNumber = undefined;
    return this.knownTime;
  }

  setInstant(instant: number): void {
    this.knownInstant = instant;
    this.knownDate = undefined;
    this.knownTime = undefined;
    this.offset = 0;
  }

  setFields(date: CalendarDate | undefined, time: TimeOfDay | undefined, offset = 0): void {
    this.knownInstant = undefined;
    this.knownDate = date;
    this.knownTime = time;
    this.offset = offset;
    this.rawNumber = undefined;
  }

  /** Moves to another date at the same time of day, and notes how far that lies past its month's end. */
  setDate(date: CalendarDate): void {
    this.setFields(date, this.time(), this.offset);
    this.overflowDays = daysPastMonthEnd(date);
  }

  shift(milliseconds: number): void {
    this.setInstant(this.instant() + milliseconds);
  }

  takeBackOverflow(): void {
    this.shift(-this.overflowDays * DAY);
  }

  /** Turns a date such as 31 February into the day that it stands for. */
  normalizeDate(): void {
    this.instant();
    if (this.knownDate !== undefined && this.knownDate.day > 28) this.knownDate = undefined;
  }
}
