import { expect, test } from "vitest";
import { affinityOfType, applyAffinity, cast, exactInteger, isTrue } from "../../../engine/values/convert.ts";
import { quoteValue } from "../../../engine/values/literal.ts";
import { parseDouble } from "../../../engine/values/number-text.ts";
import { realToText } from "../../../engine/values/real-text.ts";
import { real, WholeReal } from "../../../engine/values/value.ts";
import { describeValue, differences, reference, referenceRows, referenceWrite, report, search } from "./reference.ts";
import { joinPieces, randomDouble, randomValue } from "./samples.ts";

const AFFINITIES = ["integer", "real", "numeric", "text", "blob"] as const;

test.each(AFFINITIES)("CAST to %s gives SQLite's value", (affinity) => {
  const found = differences(3000, (random) => {
    const value = randomValue(random);
    return { sql: `CAST(?1 AS ${affinity})`, values: [value], compute: () => cast(value, affinity) };
  });
  expect(found).toEqual([]);
});

test.each(AFFINITIES)("a column of %s affinity stores SQLite's value", (affinity) => {
  reference.exec(`CREATE TABLE of_${affinity}(r ${affinity})`);
  const found = search(2000, (random) => {
    const values = [randomValue(random)];
    referenceWrite(`REPLACE INTO of_${affinity}(rowid, r) VALUES (1, ?1)`, values);
    const expected = referenceRows(`SELECT r FROM of_${affinity}`, []);
    return report(affinity, values, expected, describeValue(applyAffinity(values[0], affinity)));
  });
  expect(found).toEqual([]);
});

test.each([
  ["", "blob"],
  ["FLOATING POINT", "integer"],
  ["varchar(10)", "text"],
  ["BLOB TEXT", "text"],
  ["REAL BLOB", "blob"],
  ["Double Precision", "real"],
  ["STRING", "numeric"],
])("the declared type %j has %s affinity", (type, affinity) => {
  expect(affinityOfType(type)).toBe(affinity);
});

test("a condition holds where SQLite's does", () => {
  const found = differences(2000, (random) => {
    const value = randomValue(random);
    return { sql: "iif(?1, 1, 0)", values: [value], compute: () => Number(isTrue(value)) };
  });
  expect(found).toEqual([]);
});

test("only a value that loses nothing is an exact integer", () => {
  expect([" 12 ", "1e2", new WholeReal(-0), "9223372036854775807"].map(exactInteger)).toEqual([
    12,
    100,
    0,
    2n ** 63n - 1n,
  ]);
  for (const value of [null, 1.5, "1x", "", Uint8Array.of(49), new WholeReal(2 ** 63), new WholeReal(-(2 ** 63))]) {
    expect(exactInteger(value)).toBeUndefined();
  }
});

test("a real prints with SQLite's digits", () => {
  const found = differences(20_000, (random) => {
    const value = randomDouble(random);
    return { sql: "CAST(?1 AS TEXT)", values: [real(value)], compute: () => realToText(value) };
  });
  expect(found).toEqual([]);
});

test("a long run of digits reads as SQLite's real", () => {
  const found = differences(5000, (random) => {
    const digits = () => joinPieces(random, [..."0123456789", "000000", "99999"], 20);
    const text = `${digits()}.${digits()}e${random.int(-340, 310)}`;
    return { sql: "CAST(?1 AS REAL)", values: [text], compute: () => real(parseDouble(text)) };
  });
  expect(found).toEqual([]);
});

test("a value is quoted as SQLite quotes it", () => {
  const found = differences(2000, (random) => {
    const value = randomValue(random);
    return { sql: "quote(?1)", values: [value], compute: () => quoteValue(value) };
  });
  expect(found).toEqual([]);
});
