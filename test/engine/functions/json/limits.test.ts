import { expect, test } from "vitest";
import { JsonText } from "../../../../engine/values/value.ts";
import { call, compareCall, host } from "./calls.ts";

const nested = (depth: number) => "[".repeat(depth) + "]".repeat(depth);
const nestedObjects = (depth: number) => `${'{"a":'.repeat(depth)}1${"}".repeat(depth)}`;

test.each([999, 1000, 1001, 1002])("%i levels are taken or refused as in SQLite", (depth) => {
  const half = call("jsonb", [nestedObjects(500)]);
  const deep = call("jsonb_set", [half, `$${".a".repeat(500)}`, call("jsonb", [nestedObjects(depth - 500)])]);
  const comparisons = [
    compareCall("json_valid", [nested(depth)]),
    compareCall("json_error_position", [nested(depth)]),
    compareCall("json_extract", [nested(depth), "$[1]"]),
    compareCall("json_pretty", [nested(depth), ""]),
    compareCall("jsonb_set", ["{}", `$${".a".repeat(depth)}`, 1]),
    compareCall("jsonb_set", ["[]", `$${"[0]".repeat(depth)}`, 1]),
    compareCall("json_type", [deep, `$${".a".repeat(depth)}`]),
    compareCall("json", [deep]),
    compareCall("json_pretty", [deep, ""]),
    compareCall("json_valid", [deep, 8]),
    compareCall("jsonb_patch", ["{}", deep]),
  ];
  expect(comparisons.map(({ actual }) => actual.slice(-50))).toEqual(
    comparisons.map(({ expected }) => expected.slice(-50)),
  );
});

test("very deep text and very long paths are refused without overflowing the stack", () => {
  expect(() => call("json", [nested(200_000)])).toThrow("malformed JSON");
  expect(() => call("json_set", ["{}", `$${".a".repeat(200_000)}`, 1])).toThrow("JSON path too deep");
});

test("a result may reach the length limit but not pass it", () => {
  const small = { ...host, maxLength: () => 100 };
  expect(call("json_quote", ["x".repeat(98)], small)).toEqual(new JsonText(`"${"x".repeat(98)}"`));
  expect(() => call("json_quote", ["x".repeat(99)], small)).toThrow("string or blob too big");
  expect(() => call("json_array", ["\u0001".repeat(20)], small)).toThrow("string or blob too big");
  expect(() => call("json_pretty", [nested(10)], small)).toThrow("string or blob too big");
  expect(() => call("jsonb_set", ["{}", "$.a", "x".repeat(100)], small)).toThrow("string or blob too big");
});

test("a document read many times running gives the same answers throughout", () => {
  const numbers = Array.from({ length: 50 }, (_, index) => index * 3);
  const text = JSON.stringify(numbers);
  expect(numbers.map((_, index) => call("->>", [text, index]))).toEqual(numbers);
  expect(call("json_remove", [text, "$[0]"])).toEqual(new JsonText(JSON.stringify(numbers.slice(1))));
  expect(call("->>", [text, 0])).toBe(0);
});
