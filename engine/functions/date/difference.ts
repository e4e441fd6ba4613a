import { addMonths, DAY, millisecondsOf, startOf, timeOf } from "./calendar.ts";
import { dateText, timeText } from "./format.ts";
import type { Moment } from "./moment.ts";

/** The modifier `±YYYY-MM-DD HH:MM:SS.SSS` that leads from `origin` to `target`. */
export function timeDifference(target: Moment, origin: Moment): string {
  const direction = target.instant() >= origin.instant() ? 1 : -1;
  const from = origin.date();
  const to = target.date();
  const time = millisecondsOf(origin.time());
  const remainderAfter = (months: number): number =>
    direction *
    (target.instant() - (months === 0 ? origin.instant() : startOf(addMonths(from, direction * months)) + time));
  let months = direction * (12 * (to.year - from.year) + to.month - from.month);
  while (remainderAfter(months) < 0) months--;
  const remainder = remainderAfter(months);
  const date = dateText({ year: Math.floor(months / 12), month: months % 12, day: Math.floor(remainder / DAY) });
  // Instants count from noon.
  return `${direction > 0 ? "+" : "-"}${date} ${timeText(timeOf(remainder + DAY / 2), true)}`;
}
