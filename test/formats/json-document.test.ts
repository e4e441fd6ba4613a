import { expect, test } from "vitest";
import { parseJsonDocument } from "../../formats/json-document.ts";

const parse = (text: string) => parseJsonDocument(new TextEncoder().encode(text));
const nested = (depth: number, core: string) => '[{"a":'.repeat(depth / 2) + core + "}]".repeat(depth / 2);

test.each(["1", "9007199254740993"])("JSON around %s may be nested 1,000 deep and no more", (core) => {
  expect(parse(nested(1000, core))).toHaveLength(1);
  for (const text of [nested(1000, `[${core}]`), nested(50_000, core)]) {
    expect(() => parse(text)).toThrow("The JSON is nested more than 1000 deep.");
  }
});

test("brackets in texts and beside each other are no depth", () => {
  const values = [`\\"${"[".repeat(2000)}`, ...Array(2000).fill([])];
  expect(parse(JSON.stringify(values))).toEqual(values);
});
