import { SqlError } from "../../errors.ts";
import { toText } from "../../values/convert.ts";
import { beforeNul } from "../../values/literal.ts";
import { type Evaluator, real, type Value } from "../../values/value.ts";
import { type Arity, bindValues, scalar, spendOnValue } from "../define.ts";
import type { Call, ScalarFunction } from "../definition.ts";
import { DAY, isInRange } from "./calendar.ts";
import { timeDifference } from "./difference.ts";
import { dateText, formatMoment, timeText, unixTime } from "./format.ts";
import { type Modifier, parseModifier } from "./modifiers.ts";
import type { Clock, Moment } from "./moment.ts";
import { currentMoment, parseMoment } from "./parse.ts";

type Presentation = (moment: Moment) => Value;

export const DATE_FUNCTIONS: readonly ScalarFunction[] = [
  presenting("date", showDate),
  presenting("time", showTime),
  presenting("datetime", showDateAndTime),
  presenting("julianday", (moment) => real(moment.instant() / DAY)),
  presenting("unixepoch", (moment) => (moment.showsMilliseconds ? real(unixTime(moment)) : unixTime(moment))),
  { ...dateFunction("strftime", [0, Infinity], bindStrftime), timeArgument: 1 },
  dateFunction("timediff", 2, bindTimeDifference),
  presentingNow("current_date", showDate),
  presentingNow("current_time", showTime),
  presentingNow("current_timestamp", showDateAndTime),
];

function showDate(moment: Moment): string {
  return dateText(moment.date());
}

function showTime(moment: Moment): string {
  return timeText(moment.time(), moment.showsMilliseconds);
}

function showDateAndTime(moment: Moment): string {
  return `${showDate(moment)} ${showTime(moment)}`;
}

function dateFunction(name: string, arity: Arity, bind: (call: Call, clock: Clock) => Evaluator): ScalarFunction {
  return {
    ...scalar(name, arity, (call) => bind(call, clockFor(name, call)), "statement"),
    checksPurity: true,
    timeArgument: 0,
  };
}

function presenting(name: string, present: Presentation): ScalarFunction {
  return dateFunction(name, [0, Infinity], (call, clock) => {
    const values = bindValues(call);
    const reader = new MomentReader(clock);
    return () => {
      const moment = reader.read(values(), 0);
      return moment === undefined ? null : present(moment);
    };
  });
}

/** Unlike `date('now')`, these may stand in a CHECK constraint. The rest of the schema refuses them by name. */
function presentingNow(name: string, present: Presentation): ScalarFunction {
  return { ...scalar(name, 0, (call) => () => present(currentMoment(call.host)), "statement"), timeArgument: 0 };
}

function bindStrftime(call: Call, clock: Clock): Evaluator {
  const evaluateAll = bindValues(call);
  const reader = new MomentReader(clock);
  const host = call.host;
  return () => {
    const values = evaluateAll();
    const format = values[0] ?? null;
    if (format === null) return null;
    const moment = reader.read(values, 1);
    if (moment === undefined) return null;
    return spendOnValue(host, formatMoment(beforeNul(toText(format)), moment, host.maxLength()));
  };
}

function bindTimeDifference(call: Call, clock: Clock): Evaluator {
  const evaluateAll = bindValues(call);
  const reader = new MomentReader(clock);
  return () => {
    const values = evaluateAll();
    const target = reader.read([values[0]], 0);
    const origin = target && reader.read([values[1]], 0);
    return target === undefined || origin === undefined ? null : timeDifference(target, origin);
  };
}

function clockFor(name: string, { host, pureIn }: Call): Clock {
  const requireImpure = (): void => {
    if (pureIn !== undefined) throw new SqlError(`non-deterministic use of ${name}() in ${pureIn}`);
  };
  return {
    now(): number {
      requireImpure();
      return host.now();
    },
    useTimeZone: requireImpure,
  };
}

/** Reads a time-value and its modifiers for one call, and parses a modifier again only when it changes. */
class MomentReader {
  private readonly clock: Clock;
  private readonly parsed: { readonly text: string; readonly modifier: Modifier }[] = [];

  constructor(clock: Clock) {
    this.clock = clock;
  }

  read(values: readonly Value[], start: number): Moment | undefined {
    if (start === values.length) return currentMoment(this.clock);
    const value = values[start];
    const moment = value === null ? undefined : parseMoment(value, this.clock);
    if (moment === undefined) return undefined;
    for (let index = start + 1; index < values.length && moment.valid; index++) {
      this.modifierAt(index - start - 1, toText(values[index] ?? ""))(moment, this.clock);
    }
    if (start + 1 === values.length) moment.normalizeDate();
    return isInRange(moment.instant()) && moment.valid ? moment : undefined;
  }

  private modifierAt(position: number, text: string): Modifier {
    if (this.parsed[position]?.text !== text)
      this.parsed[position] = { text, modifier: parseModifier(text, position === 0) };
    return this.parsed[position].modifier;
  }
}
