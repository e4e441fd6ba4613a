import { expect, test } from "vitest";
import { CASE_SENSITIVE_LIKE, literalPrefix } from "../../../engine/functions/pattern.ts";
import { differences } from "../values/reference.ts";
import { joinPieces, randomValue } from "../values/samples.ts";
import { callCase, callOn, evaluate, meteredHost } from "./calls.ts";

test("LIKE matches what SQLite's does", () => {
  const found = differences(12_000, (random) => {
    const letters = random.pick([[..."aAb"], [..."aA1\0"], [..."aéÉ😀"], [..."a%_\\"], [..."@`[{"]]);
    const values = [joinPieces(random, [...letters, ..."%%_"], 4), joinPieces(random, letters, 4)];
    return callCase("like", random.chance(0.3) ? [...values, random.pick([..."\\%_aé", "", "ab", null])] : values);
  });
  expect(found).toEqual([]);
});

test("GLOB matches what SQLite's does", () => {
  const found = differences(12_000, (random) => {
    const set = () => `[${joinPieces(random, [..."ac^]--é"], 4)}]`;
    const pattern = joinPieces(random, [..."aA**?[", set(), set(), set()], 3);
    return callCase("glob", [pattern, joinPieces(random, [..."aaAbc-]^é😀\0"], 2)]);
  });
  expect(found).toEqual([]);
});

test.each(["like", "glob"])("%s reads any value as text", (name) => {
  const found = differences(2000, (random) => {
    const value = randomValue(random);
    return callCase(name, [random.chance(0.5) ? value : random.pick(["_", "?", "%1%", "*.*", "__"]), value]);
  });
  expect(found).toEqual([]);
});

test("the case-sensitive LIKE tells ASCII cases apart", () => {
  const like = (pattern: string) => CASE_SENSITIVE_LIKE.bind(callOn([pattern, "Abc"]))();
  expect(["a%", "A%", "%B%", "A_c", "a_c"].map(like)).toEqual([0, 1, 0, 1, 0]);
});

test("a pattern may have 50,000 bytes and no more", () => {
  expect(evaluate("like", ["é".repeat(25_000), "a"])).toBe(0);
  expect(() => evaluate("like", [`${"é".repeat(25_000)}a`, "a"])).toThrow("LIKE or GLOB pattern too complex");
});

test("a pattern built to backtrack costs no more than the product of the lengths, and is charged for", () => {
  const host = meteredHost();
  expect(evaluate("like", [`${"%a".repeat(500)}%${"a".repeat(500)}b`, "a".repeat(5000)], { host })).toBe(0);
  expect(host.steps).toBeGreaterThan(10_000);
  expect(host.steps).toBeLessThan(500_000);
});

test("the literal prefix ends at the first wildcard", () => {
  expect(literalPrefix("Abc%d", "like")).toBe("Abc");
  expect(literalPrefix("a\\%é_", "like", "\\")).toBe("a%é");
  expect(literalPrefix("a%[bc]*", "glob")).toBe("a%");
  expect(literalPrefix("?a", "glob")).toBe("");
});
