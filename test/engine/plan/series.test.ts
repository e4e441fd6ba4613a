import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";

const db = new Database();
db.exec("CREATE TABLE spans(low INT, high INT); INSERT INTO spans VALUES (1, 2), (8, 9), (NULL, 5)");

test.each([
  ["generate_series WHERE value BETWEEN -1 AND 1", [-1, 0, 1]],
  ["generate_series WHERE value > -1.5 AND value < 1.5", [-1, 0, 1]],
  ["generate_series WHERE value = 5000000000", [5000000000]],
  ["generate_series WHERE value > 4294967294", [4294967295]],
  ["generate_series WHERE value >= -9 AND value < 7 AND step = 3", [0, 3, 6]],
  ["generate_series(4294967295) WHERE value <= 4294967296", [4294967295, 4294967296]],
  ["generate_series(1, 1e18, 7) WHERE value BETWEEN 7e12 AND 7e12 + 8", [7000000000001, 7000000000008]],
  ["generate_series(1e18, 0, -10) WHERE value > 5 AND value < 35", [30, 20, 10]],
  ["generate_series(0, 1e19, 1e18) WHERE value > 9.1e18", []],
  ["generate_series(1) WHERE value < NULL", []],
  ["generate_series(1) WHERE value > 'a'", []],
  ["generate_series(1, 2) WHERE value < '1'", [1, 2]],
  ["generate_series, spans WHERE value BETWEEN low AND high", [1, 2, 8, 9]],
  ["generate_series(8) JOIN spans ON value <= high", [8, 9]],
  ["spans LEFT JOIN generate_series ON value > low AND value <= high", [2, 9, null]],
])("conditions on value give a series its ends: %s", (from, values) => {
  expect(db.prepare(`SELECT value FROM ${from}`).pluck().all()).toEqual(values);
});

test("an upper limit does not stand for the start", () => {
  expect(() => db.prepare("SELECT * FROM generate_series WHERE value < 3").all()).toThrow("missing or unusable");
});
