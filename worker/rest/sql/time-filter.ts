// Comparisons with a column of dates or times, which are of instants and not of the texts that spell them.
import { parseNumeric, toDouble, type Value } from "../../../engine/values.ts";
import type { Ordered } from "../request/query.ts";
import type { ResourceColumn } from "../schema/resource.ts";
import { parseWrittenMoment } from "../time/moment.ts";
import type { TimeType } from "../time/time-type.ts";
import { countLimits, toMilliseconds } from "../time/units.ts";
import type { Bindings } from "./bindings.ts";
import { notComparable, SIGNS } from "./orderings.ts";
import { type Against, keyOf, keySql } from "./time-key.ts";
import { ALL_DATES, ALL_NUMBERS, datesBetween, either, type Narrowing, type Range } from "./time-narrowing.ts";

/** The SQL of a test, and where the rows that pass it lie, if that is known. */
export interface NarrowedTest {
  readonly sql: string;
  readonly narrowing?: Narrowing | undefined;
}

/** The value of a filter, read as a point in time. */
interface Point {
  readonly kind: Against["kind"];
  readonly key: Value;
  /** Missing for a number in a column whose unit is not known. */
  readonly milliseconds: number | undefined;
}

export class TimeSubject {
  readonly #sql: string;
  readonly #column: ResourceColumn;
  readonly #type: TimeType;
  readonly #bindings: Bindings;

  /** `sql` is the column with its table. */
  constructor(sql: string, column: ResourceColumn, type: TimeType, bindings: Bindings) {
    this.#sql = sql;
    this.#column = column;
    this.#type = type;
    this.#bindings = bindings;
  }

  /** A row that is no date is neither before nor after one, so the test gives NULL for it. */
  ordered(operator: Ordered, text: string): NarrowedTest {
    const isYear = this.#column.affinity === "text" && !this.#type.unit && /^\d{4}$/.test(text);
    const point = this.#point(isYear ? `${text}-01` : text);
    if (!point) {
      const isDate = this.#type.kind === "date";
      const hint = `Write it as ${isDate ? "2025-03-10 or 2025-03-10T08:00:00Z" : "08:00 or 08:00:00"}.`;
      throw notComparable(this.#column, isDate ? "a date" : "a time of day", text, hint);
    }
    const isAfter = operator === "gt" || operator === "gte";
    return {
      sql: `${this.#key(point.kind, true)} ${SIGNS[operator]} ${this.#bindings.bind(point.key)}`,
      narrowing: this.#narrowing(point, isAfter ? "after" : "before"),
    };
  }

  /** A text that is no point in time is looked for as it is, with `literally`. */
  among(texts: readonly string[], literally: (texts: readonly string[]) => string): NarrowedTest {
    const points: Point[] = [];
    const others: string[] = [];
    for (const text of texts) {
      const point = this.#point(text);
      if (point?.milliseconds === undefined) others.push(text);
      else points.push(point);
    }
    if (points.length === 0) return { sql: literally(others) };
    const { kind } = points.find((point) => point.kind !== "number") ?? points[0];
    const sql = `${this.#key(kind, false)} IN (${this.#bindings.list(points.map(({ key }) => key))})`;
    if (others.length > 0) return { sql: `(${sql} OR ${literally(others)})` };
    const narrowings = points.flatMap((point) => this.#narrowing(point, "at") ?? []);
    return { sql, narrowing: narrowings.length > 0 ? either(narrowings) : undefined };
  }

  #point(text: string): Point | undefined {
    const { kind, unit } = this.#type;
    const moment = parseWrittenMoment(text);
    if (moment) {
      if (moment.kind === "time" && kind === "date") return undefined;
      return { kind: moment.kind, key: keyOf(this.#type, moment), milliseconds: moment.milliseconds };
    }
    const number = unit || this.#column.affinity !== "text" ? parseNumeric(text) : undefined;
    if (number === undefined) return undefined;
    return { kind: "number", key: number, milliseconds: unit && toMilliseconds(unit, toDouble(number)) };
  }

  #key(kind: Point["kind"], isOrdering: boolean): string {
    return keySql(this.#sql, this.#type, this.#bindings, { column: this.#column.name, kind, isOrdering });
  }

  #narrowing({ kind, key, milliseconds }: Point, side: "before" | "at" | "after"): Narrowing | undefined {
    if (!canNarrow(this.#type)) return undefined;
    const numbers: Range = [side === "before" ? -Infinity : key, side === "after" ? Infinity : key];
    if (milliseconds === undefined) return { sought: [numbers], doubtful: [ALL_DATES] };
    const dates = datesBetween(
      side === "before" ? -Infinity : milliseconds,
      side === "after" ? Infinity : milliseconds,
    );
    const { unit } = this.#type;
    if (!unit) return { sought: [dates], doubtful: this.#column.affinity === "text" ? [] : [ALL_NUMBERS] };
    const [least, greatest] = countLimits(unit);
    const noDates: Range[] = [
      [-Infinity, least - 1],
      [greatest, Infinity],
    ];
    return { sought: [numbers, dates], doubtful: kind === "number" ? [] : noDates };
  }
}

/** An offset can move a time of day to any hour, and numbers that are stored as text are not in order. */
export function canNarrow({ kind, countsInText }: TimeType): boolean {
  return kind === "date" && !countsInText;
}
