import { expect, test } from "vitest";
import { NOCASE } from "../../../engine/values/collation.ts";
import { JsonText, real } from "../../../engine/values/value.ts";
import { differences, reference } from "../values/reference.ts";
import { joinPieces, randomDouble, randomInteger, randomText, randomValue } from "../values/samples.ts";
import { callCase, callOn, evaluate, findScalar, HOST, meteredHost, registry } from "./calls.ts";

const SIGNATURES =
  `abs/1 ceil/1 ceiling/1 char/0 char/2 coalesce/3 concat/3 concat_ws/4 degrees/1 floor/1 hex/1 if/2 ifnull/2
  iif/3 iif/4 iif/5 instr/2 length/1 likely/1 lower/1 ltrim/1 ltrim/2 max/3 min/3 mod/2 nullif/2 octet_length/1 pi/0
  quote/1 radians/1 replace/3 round/1 round/2 rtrim/1 rtrim/2 sign/1 sqrt/1 substr/2 substring/3 trim/1 trim/2 trunc/1
  typeof/1 unhex/1 unicode/1 unistr/1 unistr_quote/1 unlikely/1 upper/1`.split(/\s+/);

test.each(SIGNATURES)("%s answers as SQLite does for any values", (signature) => {
  const [name, count] = signature.split("/");
  const found = differences(500, (random) =>
    callCase(
      name,
      Array.from({ length: Number(count) }, () => randomValue(random)),
    ),
  );
  expect(found).toEqual([]);
});

test("substr counts characters or bytes from either end", () => {
  const found = differences(5000, (random) => {
    const subject = random.chance(0.7) ? randomText(random) : randomValue(random);
    return callCase("substr", [subject, randomInteger(random), randomInteger(random)].slice(0, random.int(2, 3)));
  });
  expect(found).toEqual([]);
});

test.each(["instr", "replace", "trim", "ltrim", "rtrim"])("%s finds what SQLite finds", (name) => {
  const found = differences(2000, (random) => {
    const pieces = [..."aab$é😀", ...random.pick([[], ["\0"], ["\udcc3", "\udcff"], ["\udc98", "\udca9"]])];
    const values = [8, 2, 2].map((most) => joinPieces(random, pieces, most));
    return callCase(name, values.slice(0, name === "replace" ? 3 : 2));
  });
  expect(found).toEqual([]);
});

test("a search for a long text finds it, and is charged for each near miss", () => {
  const host = meteredHost();
  expect(evaluate("instr", [`${"a".repeat(3000)}b`, `${"a".repeat(1000)}b`], { host })).toBe(2001);
  expect(host.steps).toBeGreaterThan(2000);
});

test("long texts are rewritten whole", () => {
  const text = "é'A\u0001".repeat(10_000);
  expect(evaluate("replace", [text, "A", "$&"])).toBe("é'$&\u0001".repeat(10_000));
  expect(evaluate("lower", [text])).toBe("é'a\u0001".repeat(10_000));
  expect(evaluate("unistr_quote", [text])).toBe(`unistr('${"é''A\\u0001".repeat(10_000)}')`);
  expect(evaluate("printf", ["%,.30001d", 0])).toBe(`0${",000".repeat(10_000)}`);
});

test("round gives SQLite's real for any number of places", () => {
  const found = differences(8000, (random) => callCase("round", [real(randomDouble(random)), random.int(-1, 22)]));
  expect(found).toEqual([]);
});

test("unhex skips the given characters between pairs of digits", () => {
  const found = differences(2000, (random) =>
    callCase("unhex", [joinPieces(random, ["0f", "A9", "b", ..." -é\0G"], 5), joinPieces(random, [..." -é\0a"], 5)]),
  );
  expect(found).toEqual([]);
});

test("unistr reads each form of escape", () => {
  const pieces = ["\\", "\\\\", "\\u", "\\U", "\\+", "00e9", "d83d", "01F600", "0000", "é", "\0", "x"];
  expect(differences(3000, (random) => callCase("unistr", [joinPieces(random, pieces, 4)]))).toEqual([]);
});

test("coalesce and iif evaluate only the arguments that they need", () => {
  const argument = (index: number) => () => (index < 2 ? index + 1 : expect.unreachable());
  expect(evaluate("coalesce", [0, 0, 0], { argument })).toBe(1);
  expect(evaluate("iif", [0, 0, 0], { argument })).toBe(2);
});

test("a JSON tag passes through the functions that return an argument", () => {
  const json = new JsonText("[1]");
  expect(findScalar("coalesce", 2).bindTagged?.(callOn([null, json]))()).toBe(json);
  expect(findScalar("max", 2).bindTagged?.(callOn([1, json]))()).toBe(json);
  expect(evaluate("coalesce", [null, json])).toBe("[1]");
  expect([evaluate("subtype", [json]), evaluate("subtype", ["[1]"])]).toEqual([74, 0]);
});

test("min, max and nullif compare by the call's collation", () => {
  expect(evaluate("max", ["a", "B"], { collation: NOCASE })).toBe("B");
  expect(evaluate("nullif", ["a", "A"], { collation: NOCASE })).toBeNull();
});

test("the connection's counters come from the host", () => {
  expect(["changes", "total_changes", "last_insert_rowid"].map((name) => evaluate(name, []))).toEqual([1, 2, 3]);
});

test("random values do not repeat, and blobs have the length asked for", () => {
  expect(new Set(Array.from({ length: 2000 }, () => evaluate("random", []))).size).toBe(2000);
  expect(evaluate("randomblob", [-1])).toHaveLength(1);
  expect(new Set((evaluate("randomblob", [20_000]) as Uint8Array).subarray(10_000)).size).toBe(256);
  expect(evaluate("zeroblob", [2.9])).toEqual(Uint8Array.of(0, 0));
});

test.each([
  ["zeroblob", [100], [101]],
  ["randomblob", [100], [2n ** 62n]],
  ["hex", ["a".repeat(50)], ["a".repeat(51)]],
  ["quote", ["'".repeat(49)], ["'".repeat(50)]],
  ["replace", ["a".repeat(50), "a", "bc"], ["a".repeat(51), "a", "é"]],
  ["concat", ["a".repeat(99), 1], ["a".repeat(99), 10]],
  ["concat_ws", ["a".repeat(98), 1, 2], ["a".repeat(99), 1, 2]],
  ["printf", ["%100d", 1], ["%101d", 1]],
  ["printf", ["%.98f", 1], ["%.99f", 1]],
  ["printf", ["%.*c", 100, "a"], ["%.*c", 2_000_000_000, "a"]],
  ["strftime", ["%F".repeat(10), 0x250000], ["%F".repeat(11), 0x250000]],
])("%s builds a value at the length limit and none beyond", (name, within, beyond) => {
  const host = { ...HOST, maxLength: () => 100 };
  expect(evaluate(name, within, { host })).toHaveLength(100);
  expect(() => evaluate(name, beyond, { host })).toThrow("string or blob too big");
});

test("every function of SQLite's own exists, apart from those for JSON, windows and extensions", () => {
  const elsewhere =
    /^(json|->|fts|rtree|geopoly|bm25|highlight|matchinfo|offsets|optimize|snippet)|rank|_value|^(lag|lead|ntile|row_number|cume_dist)$/;
  const missing = reference
    .prepare("SELECT name, narg FROM pragma_function_list")
    .all()
    .filter(
      ({ name, narg }) => !elsewhere.test(`${name}`) && !registry.find(`${name}`, Number(narg) < 0 ? 3 : Number(narg)),
    );
  expect(missing).toEqual([]);
});
