import { expect, test } from "vitest";
import type { TaggedValue } from "../../../../engine/values/value.ts";
import { Random } from "../../../support/random.ts";
import { type Comparison, compareCall, compareTable } from "./calls.ts";
import { damagedJsonb, damagedText, path, soundInput, sqlValue } from "./inputs.ts";

const RUNS = Number(process.env.JSON_RUNS ?? 1200);

type Input = (random: Random) => TaggedValue;
type Case = (random: Random, input: Input) => Comparison;

const either = (random: Random, suffix: string) => random.pick(["json", "jsonb"]) + suffix;
const repeat = (random: Random, make: () => TaggedValue[]) =>
  Array.from({ length: random.pick([1, 1, 2, 3]) }, make).flat();
const maybePath = (random: Random) => (random.chance(0.6) ? [path(random)] : []);

const convert: Case = (random, input) => compareCall(random.pick(["json", "jsonb", "json_pretty"]), [input(random)]);

const validate: Case = (random, input) =>
  random.chance(0.5)
    ? compareCall("json_error_position", [input(random)])
    : compareCall("json_valid", [input(random), random.pick([1, 1, 2, 4, 8, 8, random.int(0, 16)])]);

const extract: Case = (random, input) =>
  random.chance(0.5)
    ? compareCall(either(random, "_extract"), [input(random), ...repeat(random, () => [path(random)])])
    : compareCall(random.pick(["->", "->>", "json_type", "json_array_length"]), [input(random), path(random)]);

const edit: Case = (random, input) => {
  const action = random.pick(["_set", "_insert", "_replace", "_array_insert", "_remove"]);
  const change = () => (action === "_remove" ? [path(random)] : [path(random), sqlValue(random)]);
  return compareCall(either(random, action), [input(random), ...repeat(random, change)]);
};

const patch: Case = (random, input) => compareCall(either(random, "_patch"), [input(random), input(random)]);

const walk: Case = (random, input) =>
  compareTable(either(random, random.pick(["_each", "_tree"])), [input(random), ...maybePath(random)]);

const build: Case = (random) => {
  if (random.chance(0.2)) return compareCall("json_quote", [sqlValue(random)]);
  const values = [random.chance(0.8) ? "label" : sqlValue(random), sqlValue(random), "other", sqlValue(random)];
  return compareCall(either(random, random.pick(["_array", "_object"])), values.slice(random.chance(0.1) ? 1 : 0));
};

/** The shortest few comparisons that differ. */
function differences(compare: Case, input: Input): Comparison[] {
  const random = new Random(20);
  const found = Array.from({ length: RUNS }, () => compare(random, input)).filter(
    ({ expected, actual }) => expected !== actual,
  );
  return found.sort((left, right) => left.sql.length - right.sql.length).slice(0, 6);
}

test.each(Object.entries({ convert, validate, extract, edit, patch, walk, build }))(
  "%s answers as SQLite does on sound input",
  (_, compare) => {
    expect(differences(compare, soundInput)).toEqual([]);
  },
);

test.each(Object.entries({ convert, validate, extract }))("%s answers as SQLite does on damaged text", (_, compare) => {
  expect(differences(compare, damagedText)).toEqual([]);
});

test.each(Object.entries({ convert, validate }))("%s answers as SQLite does on damaged JSONB", (_, compare) => {
  expect(differences(compare, damagedJsonb)).toEqual([]);
});

// SQLite leaves open whether these give an error or some answer. Anything but a SqlError escapes the comparison.
test.each(Object.entries({ extract, edit, patch, walk }))(
  "%s gives an answer or a SQL error on damaged JSONB",
  (_, compare) => {
    const random = new Random(21);
    const outcomes = Array.from({ length: RUNS }, () => compare(random, damagedJsonb));
    expect(outcomes.filter(({ expected, actual }) => expected === actual).length / RUNS).toBeGreaterThan(0.9);
  },
);
