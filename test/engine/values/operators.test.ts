import { expect, test } from "vitest";
import * as arithmetic from "../../../engine/values/arithmetic.ts";
import { BINARY, NOCASE, RTRIM } from "../../../engine/values/collation.ts";
import { compareValues, identical } from "../../../engine/values/compare.ts";
import { type Value, WholeReal } from "../../../engine/values/value.ts";
import { differences, search } from "./reference.ts";
import { joinPieces, randomValue } from "./samples.ts";

test.each([
  ["?1 + ?2", arithmetic.add],
  ["?1 - ?2", arithmetic.subtract],
  ["?1 * ?2", arithmetic.multiply],
  ["?1 / ?2", arithmetic.divide],
  ["?1 % ?2", arithmetic.remainder],
  ["?1 & ?2", arithmetic.bitAnd],
  ["?1 | ?2", arithmetic.bitOr],
  ["?1 << ?2", arithmetic.shiftLeft],
  ["?1 >> ?2", arithmetic.shiftRight],
  ["?1 || ?2", (left: Value, right: Value) => arithmetic.concatenate(left, right, 1000)],
  ["-?1", arithmetic.negate],
  ["~?1", arithmetic.bitNot],
])("%s gives SQLite's type and value", (sql, operator) => {
  const found = differences(1500, (random) => {
    const values = [randomValue(random), randomValue(random)];
    return { sql, values, compute: () => operator(values[0], values[1]) };
  });
  expect(found).toEqual([]);
});

test("concatenation counts bytes against the length limit", () => {
  expect(arithmetic.concatenate("é", "ab", 4)).toBe("éab");
  expect(() => arithmetic.concatenate("é", "abc", 4)).toThrow("string or blob too big");
});

test("two halves of a character join into that character", () => {
  expect(arithmetic.concatenate(Uint8Array.of(0xc3), Uint8Array.of(0xa9), 10)).toBe("é");
});

test.each([BINARY, NOCASE, RTRIM])("$name orders values as SQLite does", (collation) => {
  const found = differences(4000, (random) => {
    const prefix = "x".repeat(random.pick([0, 0, 11, 20])) + joinPieces(random, [..."aA\0😀"], 2);
    const next = () =>
      random.chance(0.6)
        ? prefix + joinPieces(random, [..."aA _😀😁\uff5eé", "\udcf0", "\udcff"], 2)
        : randomValue(random);
    const values = [next() ?? 0, next() ?? 0];
    const sql = `(?1 > ?2 COLLATE ${collation.name}) - (?1 < ?2 COLLATE ${collation.name})`;
    return { sql, values, compute: () => Math.sign(compareValues(values[0], values[1], collation)) };
  });
  expect(found).toEqual([]);
});

test.each([BINARY, NOCASE, RTRIM])("$name folds together exactly the texts that it finds equal", (collation) => {
  const found = search(5000, (random) => {
    const [left, right] = [0, 1].map(() => joinPieces(random, [..."aAéÉ \0"], 3));
    const agree = (collation.compare(left, right) === 0) === (collation.fold?.(left) === collation.fold?.(right));
    return agree ? undefined : JSON.stringify([left, right]);
  });
  expect(found).toEqual([]);
});

test("NULL sorts first and equals itself", () => {
  expect(compareValues(null, -Infinity, BINARY)).toBeLessThan(0);
  expect(compareValues(null, null, BINARY)).toBe(0);
});

test("identical values have one class and one content", () => {
  expect(identical(1, new WholeReal(1))).toBe(false);
  expect(identical(new WholeReal(1), new WholeReal(1))).toBe(true);
  expect(identical(2n ** 60n, 2n ** 60n)).toBe(true);
  expect(identical(Uint8Array.of(97), Uint8Array.of(97))).toBe(true);
  expect(identical(Uint8Array.of(97), "a")).toBe(false);
  expect(identical(null, Uint8Array.of())).toBe(false);
});
