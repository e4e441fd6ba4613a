import { afterEach, expect, test, vi } from "vitest";
import { real, type Value } from "../../../engine/values/value.ts";
import type { Random } from "../../support/random.ts";
import { differences } from "../values/reference.ts";
import { randomValue } from "../values/samples.ts";
import { callCase, evaluate } from "./calls.ts";

afterEach(() => {
  vi.unstubAllEnvs();
});

function digits(random: Random, low: number, high: number, width = 2): string {
  return `${random.chance(0.3) ? random.pick([low, high, high - 1]) : random.int(low, high)}`.padStart(width, "0");
}

/** Now and then drops, adds or changes a character. */
function damage(random: Random, text: string): string {
  if (!random.chance(0.1)) return text;
  const at = random.int(0, text.length);
  return text.slice(0, at) + random.pick(["", ..." 09:-+.TZse"]) + text.slice(at + random.int(0, 1));
}

function timeText(random: Random): string {
  const seconds = random.pick(["", `:${digits(random, 0, 59)}`, `:${digits(random, 0, 59)}.${random.int(0, 99999)}`]);
  const zone = random.pick([
    "",
    "",
    "",
    "Z",
    " z ",
    `${random.pick([..."+-"])}${digits(random, 0, 14)}:${digits(random, 0, 59)}`,
  ]);
  return `${digits(random, 0, 24)}:${digits(random, 0, 59)}${seconds}${zone}`;
}

function timeValue(random: Random): Value {
  const year = random.pick([digits(random, 1960, 2050), digits(random, 0, 9999, 4), `-${digits(random, 0, 4714, 4)}`]);
  const date = `${year}-${digits(random, 1, 12)}-${digits(random, 1, 31)}`;
  const kind = random.int(0, 9);
  if (kind === 0) return randomValue(random);
  if (kind === 1) return real(random.next() * 5_400_000);
  if (kind === 2)
    return random.pick([random.int(-3e11, 3e11), 253402300799, 253402300800, -210866760000, 5373484.5, 0]);
  if (kind === 3) return damage(random, timeText(random));
  return damage(random, kind < 6 ? date : date + random.pick([" ", "T", "  "]) + timeText(random));
}

const KEYWORDS =
  "auto,julianday,unixepoch,ceiling,floor,floor,subsec,SubSecond,start of day,start of month,Start of Year";

function modifier(random: Random): Value {
  const sign = random.pick(["", "+", "-", "-"]);
  const kind = random.int(0, 9);
  if (kind < 4) return damage(random, random.pick(KEYWORDS.split(",")));
  if (kind === 4) return random.pick([`weekday ${random.int(0, 7)}`, "weekday 1.0", "weekday 1.5", null]);
  if (kind === 5) return damage(random, sign + timeText(random));
  if (kind === 6) {
    const date = `${digits(random, 0, random.pick([5, 14713]), 4)}-${digits(random, 0, 12)}-${digits(random, 0, 31)}`;
    return damage(random, sign + date + random.pick(["", ` ${timeText(random)}`]));
  }
  const amount = random.pick([
    random.int(0, 14),
    random.int(0, 999) / 8,
    random.int(0, 20000),
    `1e${random.int(0, 15)}`,
  ]);
  const unit = random.pick(["second", "minute", "hour", "day", "month", "month", "YEAR"]);
  return damage(random, `${sign}${amount} ${unit}${random.pick(["", "s"])}`);
}

function withModifiers(random: Random): Value[] {
  return [timeValue(random), ...Array.from({ length: random.int(0, 3) }, () => modifier(random))];
}

test.each(["date", "time", "datetime", "julianday", "unixepoch"])("%s answers as SQLite does", (name) => {
  expect(differences(5000 + name.length, (random) => callCase(name, withModifiers(random)))).toEqual([]);
});

test("strftime writes each field as SQLite does", () => {
  const found = differences(6000, (random) => {
    const format = random.chance(0.1)
      ? `é%${String.fromCharCode(random.int(0, 126))}`
      : [..."defFGgHIjJklmMpPRsSTuUVwWY%"].map((letter) => `%${letter}`).join(" ");
    return callCase("strftime", [format, ...withModifiers(random)]);
  });
  expect(found).toEqual([]);
});

test("timediff answers as SQLite does", () => {
  // SQLite counts hour 24 twice near the end of a month, and its answer then means nothing.
  const usable = (value: Value) => (/-(29|3\d)[ T]*24/.test(`${value}`) ? null : value);
  const found = differences(6000, (random) => callCase("timediff", [timeValue(random), usable(timeValue(random))]));
  expect(found).toEqual([]);
});

test("localtime and utc follow the zone's rules", () => {
  vi.stubEnv("TZ", "America/New_York");
  expect(evaluate("datetime", ["2024-07-01 12:00", "localtime"])).toBe("2024-07-01 08:00:00");
  const found = differences(2000, (random) => {
    const changeover = `2024-${random.pick(["03-10", "11-03"])} ${digits(random, 0, 8)}:30`;
    const value = random.chance(0.2) ? changeover : timeValue(random);
    const zones = Array.from({ length: random.int(1, 3) }, () => random.pick(["localtime", "utc"]));
    const isSupported = [-2, 2].every((days) => evaluate("date", [value, `${days} days`]) !== null);
    return callCase("datetime", [isSupported ? value : null, ...zones]);
  });
  expect(found).toEqual([]);
});

test("a time outside the supported years stays NULL in any zone", () => {
  expect(["localtime", "utc"].map((zone) => evaluate("datetime", [1e10, zone]))).toEqual([null, null]);
});

test("the present comes from the host's clock", () => {
  expect(evaluate("current_timestamp", [])).toBe("2024-02-29 12:34:56");
  expect([evaluate("current_date", []), evaluate("current_time", [])]).toEqual(["2024-02-29", "12:34:56"]);
  expect(evaluate("time", ["subsec"])).toBe("12:34:56.789");
  expect(evaluate("date", ["NOW", "+1 year", "floor"])).toBe("2025-02-28");
  expect(evaluate("strftime", ["%s"])).toBe("1709210096");
});

test.each([[[]], [["now"]], [["2024-01-01", "localtime"]], [["2024-01-01", "utc"]]])(
  "an index refuses date() of %j",
  (values) => {
    expect(() => evaluate("date", values, { pureIn: "an index" })).toThrow(
      "non-deterministic use of date() in an index",
    );
  },
);

test("an index may hold a date that depends on its arguments alone", () => {
  expect(evaluate("date", ["2024-01-31", "+1 month"], { pureIn: "an index" })).toBe("2024-03-02");
});
