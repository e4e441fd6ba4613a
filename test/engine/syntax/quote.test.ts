import { expect, test } from "vitest";
import { foldName, quoteName, quoteNameIfNeeded, sameName, unquote } from "../../../engine/syntax/quote.ts";

test("a quoted name reads back as itself", () => {
  expect(quoteName('a"b')).toBe('"a""b"');
  expect(['"a""b"', "[a b]", "'x' > 0", "plain"].map(unquote)).toEqual(['a"b', "a b", "x", "plain"]);
});

test("only plain words that are not keywords go without quotes", () => {
  expect(["a_1", "Order", "key", "1a", "a b", ""].map(quoteNameIfNeeded)).toEqual([
    "a_1",
    '"Order"',
    '"key"',
    '"1a"',
    '"a b"',
    '""',
  ]);
});

test("names ignore the case of ASCII letters only", () => {
  expect(["abc", "AbC", "ÉA"].map(foldName)).toEqual(["abc", "abc", "Éa"]);
  expect([sameName("Ab", "aB"), sameName("É", "é"), sameName("[", "{"), sameName("a", "ab")]).toEqual([
    true,
    false,
    false,
    false,
  ]);
});
