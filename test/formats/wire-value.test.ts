import { expect, test } from "vitest";
import { WholeReal } from "../../engine/values/value.ts";
import { parseJsonDocument } from "../../formats/json-document.ts";
import { fromWire, parseInteger, wireText } from "../../formats/wire-value.ts";

const read = (text: string) => fromWire((parseJsonDocument(Buffer.from(`[${text}]`)) as unknown[])[0], 1);

test.each([
  [null, "null"],
  [-5, "-5"],
  [0.1, "0.1"],
  [2n ** 63n - 1n, '{"int":"9223372036854775807"}'],
  [-Infinity, '{"real":"-Infinity"}'],
  [new WholeReal(1e300), "1e+300"],
  ['a"\n\u0000é😀', '"a\\"\\n\\u0000é😀"'],
  [new Uint8Array([0, 255]), '{"blob":"AP8="}'],
  [new Uint8Array(), '{"blob":""}'],
])("%o travels as %s", (value, text) => {
  expect(wireText(value)).toBe(text);
  expect(read(text)).toEqual(value);
});

test("a whole REAL is answered with its point, and asked for with a tag", () => {
  expect([wireText(new WholeReal(2)), wireText(new WholeReal(-0))]).toEqual(["2.0", "-0.0"]);
  expect([read("2.0"), read("-0"), read('{"real":"2"}')]).toEqual([2, 0, new WholeReal(2)]);
});

test("an untagged integer keeps its digits up to 64 bits, and is a REAL beyond", () => {
  expect(read("9007199254740993")).toBe(9007199254740993n);
  expect(read("-9223372036854775808")).toBe(-(2n ** 63n));
  expect(read("9223372036854775808")).toEqual(new WholeReal(2 ** 63));
});

test("a long blob is ordinary base64", () => {
  const bytes = Uint8Array.from({ length: 100_001 }, (_, index) => index * 7);
  expect(JSON.parse(wireText(bytes)).blob).toBe(Buffer.from(bytes).toString("base64"));
});

test.each([
  ['{"int":"9223372036854775808"}', "is not an integer of 64 bits"],
  ['{"int":""}', "is not an integer of 64 bits"],
  ['{"real":"NaN"}', "is not a real number"],
  ['{"blob":"%%"}', "is not base64"],
  ['{"int":"1","real":"1"}', "must be null"],
  ["[1]", "must be null"],
])("%s is refused", (text, problem) => {
  expect(() => read(text)).toThrow(`Parameter 1 ${problem}`);
});

test("JSON is read with a byte-order mark or in UTF-16, and refused in a legacy code page", () => {
  const text = '{"a":"é"}';
  const marked = Buffer.from(`\ufeff${text}`, "utf16le");
  const forms = [Buffer.from(`\ufeff${text}`), marked, Buffer.from(marked).swap16(), Buffer.from(text, "utf16le")];
  for (const bytes of forms) expect(parseJsonDocument(bytes)).toEqual({ a: "é" });
  expect(() => parseJsonDocument(Buffer.from(text, "latin1"))).toThrow("not valid UTF-8");
});

test("digits give their exact integer at any length, and never a negative zero", () => {
  const texts = ["-0", "+007", "999999999999999", "9007199254740993", "-9223372036854775808", "9223372036854775808"];
  expect(texts.map(parseInteger)).toEqual([0, 7, 999_999_999_999_999, 2n ** 53n + 1n, -(2n ** 63n), undefined]);
});
