import { expect, test } from "vitest";
import { scalar } from "../../../engine/functions/define.ts";
import { FunctionRegistry } from "../../../engine/functions/registry.ts";
import { GENERATE_SERIES } from "../../../engine/functions/series.ts";
import { Database } from "../../../engine/index.ts";
import { NOCASE } from "../../../engine/values/collation.ts";
import { integer, MAX_INTEGER, type Value } from "../../../engine/values/value.ts";

const bind = () => () => 1;

test("the argument count chooses between definitions of one name, in any case", () => {
  const registry = new FunctionRegistry();
  expect([0, 1, 2].map((count) => registry.find("MAX", count)?.kind)).toEqual([undefined, "aggregate", "scalar"]);
  expect([registry.has("Max"), registry.has("maximum")]).toEqual([true, false]);
  expect(registry.findCollation("NoCase")).toBe(NOCASE);
});

test("a user's function hides a built-in one, and an exact count wins over a range", () => {
  const registry = new FunctionRegistry();
  const [replaced, exact, any] = [scalar("abs", 2, bind), scalar("abs", 2, bind), scalar("abs", [0, Infinity], bind)];
  for (const definition of [replaced, exact, any]) registry.add(definition);
  expect(registry.find("abs", 1)).toBe(any);
  expect(registry.find("abs", 2)).toBe(exact);
  expect(registry.list()).not.toContain(replaced);
});

test("additions raise the generation and stay in their own registry", () => {
  const registry = new FunctionRegistry();
  registry.add(scalar("one", 0, bind));
  registry.addTable({ ...GENERATE_SERIES, name: "Range" });
  registry.addCollation({ ...NOCASE, name: "Mine" });
  expect([registry.generation, registry.findTable("range")?.name, registry.findCollation("MINE")?.name]).toEqual([
    3,
    "Range",
    "Mine",
  ]);
  const other = new FunctionRegistry();
  expect([other.generation, other.has("one"), other.findTable("range"), other.findCollation("mine")]).toEqual([
    0,
    false,
    undefined,
    undefined,
  ]);
});

function series(...parameters: Value[]) {
  const call = parameters.length === 0 ? "" : `(${parameters.map((value) => value ?? "NULL").join()})`;
  const rows = new Database().prepare(`SELECT value FROM generate_series${call}`).safeIntegers().pluck().all();
  return rows.map((value) => integer(value as bigint));
}

test("generate_series counts up or down, and stops at the end of the integers", () => {
  expect(series(1, 6, 2)).toEqual([1, 3, 5]);
  expect(series(3, 1, -1)).toEqual([3, 2, 1]);
  expect(series(1, 2, 0)).toEqual([1, 2]);
  expect(series(2 ** 32 - 2)).toEqual([2 ** 32 - 2, 2 ** 32 - 1]);
  expect([series(3, 1), series(1, null)]).toEqual([[], []]);
  expect(series(MAX_INTEGER - 1n, MAX_INTEGER)).toEqual([MAX_INTEGER - 1n, MAX_INTEGER]);
  expect(() => series()).toThrow('first argument to "generate_series()" missing or unusable');
});
