import { expect, test } from "vitest";
import type { AggregateFunction, Call } from "../../../engine/functions/definition.ts";
import { real, type TaggedValue, type Value } from "../../../engine/values/value.ts";
import type { Random } from "../../support/random.ts";
import { outcome, referenceRows, report, search } from "../values/reference.ts";
import { randomDouble, randomInteger, randomValue } from "../values/samples.ts";
import { callOn, HOST, registry } from "./calls.ts";

function start(name: string, count: number, overrides: Partial<Call> = {}) {
  const row: Value[] = Array(count).fill(null);
  const accumulator = (registry.find(name, count) as AggregateFunction).bind(callOn(row, overrides))();
  return { accumulator, load: (values: Value[]) => row.splice(0, count, ...values) };
}

/** The result for each row over a frame of that row and up to `reach` before it. */
function slide(name: string, rows: Value[][], reach: number): TaggedValue[] {
  const { accumulator, load } = start(name, rows[0].length);
  return rows.map((row, index) => {
    if (index > reach) {
      load(rows[index - reach - 1]);
      accumulator.inverse?.();
    }
    load(row);
    accumulator.step();
    return accumulator.value();
  });
}

function slidingDifferences(name: string, reach: number, makeRow: (random: Random) => () => Value[]): string[] {
  return search(600, (random) => {
    const rows = Array.from({ length: random.int(1, 6) }, makeRow(random));
    let position = 0;
    const table = rows.map((row) => `(0${row.map(() => `, ?${++position}`).join("")})`).join(", ");
    const columns = rows[0].map((_, index) => `column${index + 2}`).join(", ");
    const sql = `SELECT ${name}(${columns}) OVER (ROWS ${reach === Infinity ? "UNBOUNDED" : reach} PRECEDING) AS r FROM (VALUES ${table})`;
    const actual = outcome(() => slide(name, rows, reach));
    // Over a window, SQLite's group_concat gives a NUL where the text is empty.
    const withoutLoneNul = (results: string) => results.replace(/text 00\b/g, "text ");
    return report(name, rows.flat(), withoutLoneNul(referenceRows(sql, rows.flat())), withoutLoneNul(actual));
  });
}

function someValues(random: Random): () => Value {
  const make = random.pick([randomValue, randomInteger, (source: Random) => real(randomDouble(source))]);
  return () => (random.chance(0.1) ? null : random.chance(0.8) ? make(random) : randomInteger(random));
}

function oneColumn(random: Random): () => Value[] {
  const next = someValues(random);
  return () => [next()];
}

test.each(["count", "sum", "total", "avg", "min", "max", "group_concat", "median"])(
  "%s accumulates as in SQLite",
  (name) => {
    expect(slidingDifferences(name, Infinity, oneColumn)).toEqual([]);
  },
);

test.each(["count", "sum", "total", "avg", "median"])("%s takes rows back as in SQLite", (name) => {
  expect(slidingDifferences(name, 2, oneColumn)).toEqual([]);
});

test("string_agg takes rows back with their own separators", () => {
  const found = slidingDifferences("string_agg", 2, (random) => () => [
    random.pick(["a", "bc", 1.5, null, ""]),
    random.pick([",", ",", "--", "", null]),
  ]);
  expect(found).toEqual([]);
});

test.each(["percentile", "percentile_cont", "percentile_disc"])("%s answers and refuses as in SQLite", (name) => {
  const found = slidingDifferences(name, 3, (random) => {
    const fraction = random.pick([0, 0.25, 0.9, 1, 33, 100, 101, -1, "0.5", "x", null]);
    return () => [random.chance(0.9) ? random.int(0, 9) : randomValue(random), random.chance(0.95) ? fraction : 0.2505];
  });
  expect(found).toEqual([]);
});

test("over no rows, count is 0, total is 0.0 and the others are NULL", () => {
  const results = ["count", "total", "sum", "avg", "min", "group_concat", "median"].map((name) =>
    start(name, 1).accumulator.value(),
  );
  expect(results).toEqual([0, real(0), null, null, null, null, null]);
});

test("max tells which rows held its result", () => {
  const { accumulator, load } = start("max", 1);
  const held = [null, 1, 3, 3, null, 2, "a"].map((value) => load([value]) && accumulator.step());
  expect(held).toEqual([true, true, true, false, false, false, true]);
});

test("group_concat keeps thousands of rows in order through a moving frame", () => {
  const numbers = Array.from({ length: 3000 }, (_, index) => index);
  const results = slide(
    "group_concat",
    numbers.map((number) => [number]),
    1999,
  );
  expect(results.at(-1)).toBe(numbers.slice(1000).join());
});

test("group_concat stops at the length limit", () => {
  const { accumulator, load } = start("group_concat", 1, { host: { ...HOST, maxLength: () => 5 } });
  load(["ab"]);
  accumulator.step();
  accumulator.step();
  expect(accumulator.value()).toBe("ab,ab");
  expect(() => accumulator.step()).toThrow("string or blob too big");
});
