// The SQL function through which filters and orders see a column of dates or times. It gives each row a key that
// sorts in the order of time: a count where the column has a unit, and otherwise the key of the row's `Moment`.
import type { HostCall } from "../../../engine/host.ts";
import { type Evaluator, parseNumeric, real, toDouble, type Value } from "../../../engine/values.ts";
import { HttpError } from "../../http/errors.ts";
import { type Moment, parseMoment, plainDateKey } from "../time/moment.ts";
import type { TimeType } from "../time/time-type.ts";
import { countLimits, toCount, UNITS, type Unit } from "../time/units.ts";
import type { Bindings } from "./bindings.ts";

/** What a filter compares the rows with. */
export interface Against {
  /** The column's name, for errors. */
  readonly column: string;
  readonly kind: Moment["kind"] | "number";
  /** For `lt` and its like, a row that is no date has the key NULL. Otherwise it is its own key. */
  readonly isOrdering: boolean;
}

interface Use {
  readonly type: TimeType;
  readonly against?: Against | undefined;
}

export const KEY_FUNCTION: string = "quire_rest_time";

/** Without `against`, the key is for sorting, and no row is refused. */
export function keySql(sql: string, type: TimeType, bindings: Bindings, against?: Against): string {
  const use = { kind: type.kind, unit: type.unit?.name, countsInText: type.countsInText, against };
  return `${KEY_FUNCTION}(${sql}, ${bindings.bindOnce(JSON.stringify(use))})`;
}

export function keyOf({ unit }: TimeType, { key, milliseconds }: Moment): Value {
  return unit ? real(toCount(unit, milliseconds)) : key;
}

export function bindKey(call: HostCall): Evaluator {
  const [stored, description] = call.args;
  let described: Value | undefined;
  let use: Use;
  return () => {
    const current = description();
    if (current !== described) [use, described] = [parseUse(current), current];
    const value = call.spendOn(stored());
    if (typeof value === "string") return textKey(value, use);
    return value === null || value instanceof Uint8Array ? misfitKey(value, use) : numberKey(value, use);
  };
}

/** A tenant's own SQL can call the function too, with anything. */
function parseUse(description: Value): Use {
  try {
    const { kind, unit, countsInText, against } = JSON.parse(description as string);
    return { type: { kind, unit: UNITS.find(({ name }) => name === unit), countsInText }, against };
  } catch {
    throw new HttpError(400, "SQLITE_ERROR", `${KEY_FUNCTION}() is for the REST API`);
  }
}

function textKey(text: string, use: Use): Value {
  const { type, against } = use;
  const plain = !type.unit && (against?.kind ?? "date") === "date" && plainDateKey(text);
  if (plain) return plain;
  const count = type.countsInText ? parseNumeric(text) : undefined;
  if (count !== undefined) return numberKey(count, use);
  const moment = parseMoment(text);
  if (!moment || (moment.kind === "time" && type.kind === "date")) return misfitKey(text, use);
  if (type.unit || !against?.isOrdering || against.kind === moment.kind) return keyOf(type, moment);
  const example = moment.kind === "date" ? "a date such as 2025-03-10T08:00:00Z" : "a time of day such as 08:00:00";
  throw cannotCompare(against, `the ${moment.kind} ${JSON.stringify(text)}`, `Compare it with ${example}.`);
}

function numberKey(number: Value, { type: { unit }, against }: Use): Value {
  if (!against || against.kind === "number" || (unit && isDate(unit, toDouble(number)))) return number;
  const reason = unit ? `is no date in ${unit.name}` : "could count seconds, milliseconds or days";
  const hint =
    "Filter by a number in the rows' own unit, or give the column a default that shows it, such as unixepoch() for seconds or unixepoch() * 1000 for milliseconds.";
  throw cannotCompare(against, `the number ${toDouble(number)}, which ${reason}`, hint);
}

function misfitKey(value: Value, { against }: Use): Value {
  return against?.isOrdering ? null : value;
}

function isDate(unit: Unit, count: number): boolean {
  const [least, greatest] = countLimits(unit);
  return count >= least && count < greatest;
}

function cannotCompare({ column, kind }: Against, held: string, hint: string): HttpError {
  return new HttpError(400, "22007", `Cannot compare "${column}" with a ${kind}: it holds ${held}.`, { hint });
}
