import { dateOf, MINUTE, timeOf, UNIX_EPOCH } from "./calendar.ts";
import { Moment } from "./moment.ts";

/** SQLite trusts the system's zone rules from 1970 until this instant in 2038, and borrows a year for all others. */
const LAST_TRUSTED_INSTANT = 213_014_145_600_000;
const BORROWED_YEAR = 2000;
const MAX_GUESSES = 4;

export function toLocalTime(moment: Moment): void {
  let instant = moment.instant();
  let borrowedYears = 0;
  if (instant < UNIX_EPOCH || instant > LAST_TRUSTED_INSTANT) {
    const date = moment.date();
    borrowedYears = BORROWED_YEAR + (date.year % 4) - date.year;
    moment.setFields({ ...date, year: date.year + borrowedYears }, moment.time());
    instant = moment.instant();
  }
  const local = instant - Math.round(new Date(instant - UNIX_EPOCH).getTimezoneOffset() * MINUTE);
  const date = dateOf(local);
  moment.setFields({ ...date, year: date.year - borrowedYears }, timeOf(local));
}

/** Searches for the instant whose local time is the given one. */
export function toUtc(moment: Moment): void {
  const wanted = moment.instant();
  let guess = wanted;
  for (let guesses = 1; guesses < MAX_GUESSES; guesses++) {
    const trial = new Moment();
    trial.setInstant(guess);
    toLocalTime(trial);
    const miss = trial.instant() - wanted;
    if (!trial.valid) moment.valid = false;
    if (miss === 0 || !trial.valid) break;
    guess -= miss;
  }
  moment.setInstant(guess);
  moment.rawNumber = undefined;
  moment.overflowDays = 0;
  moment.showsMilliseconds = false;
}
