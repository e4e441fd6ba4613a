import { describe, expect, test } from "vitest";
import { inChunksOf, load, rowsOf } from "./importing.ts";

describe("JSON", () => {
  const OBJECTS = [
    '{"id": 9007199254740993, "zip": "00601", "x": 1.0, "tags": [1, {"a b": "] \\" }"}], "ok": true}',
    '{ "ZIP" : "7", "id": 2, "x": "a\\n\\u00e9", "late": 123456789012345678901234, "ok": null }',
  ];
  const ROWS = [
    [9007199254740993n, "00601", "real", '[1,{"a b":"] \\" }"}]', 1, null],
    [2, "7", "text", null, null, "123456789012345678901234"],
  ];

  test.each([
    ["an array", `[\n${OBJECTS.join(",\n")}\n]\n`],
    ["lines", `\ufeff${OBJECTS.join("\r\n\r\n")}`],
  ])("%s keeps each value and its type", (_, file) => {
    for (const length of [1, 5, 65536]) {
      const { rows } = load(inChunksOf(length, Buffer.from(file)), { format: "json" });
      expect(rows("SELECT id, zip, typeof(x), tags, ok, late FROM t")).toEqual(ROWS);
    }
  });

  test("a missing key takes the default, and null does not", () => {
    const rows = rowsOf('{"a":1}\n{"a":2,"b":null}\n{}', { format: "jsonl" }, "CREATE TABLE t(a, b DEFAULT 'd')");
    expect(rows.flat()).toEqual([1, "d", 2, null, null, "d"]);
  });

  test.each([
    ['{"a":1}\n{"a":}\n', /^Line 2: the row is not valid JSON/],
    ['{"a":1}\n{"a":2\n', /^Line 2: the object is never closed/],
    ['[{"a":1},\n3]', /^Line 2: expected an object/],
    ['[{"a":1}\n', /^Line 2: expected "," or "]"/],
    ['[{"a":1}] x', /nothing after the array/],
    ['{"a":1,"A":2}', /comes twice/],
  ])("%j is refused", (file, message) => expect(() => load(file, { format: "json" })).toThrow(message));
});

describe("COPY text", () => {
  test("\\N is NULL, an empty cell is empty text, and escapes are read", () => {
    const file = 'COPY public.t (id, "a b") FROM stdin;\n1\t\\N\n2\t\n3\t"a\\tb\\n\\\\N\\303\\251\\x41\n\\.\n';
    expect(load(file, { format: "copy" }).rows('SELECT id, "a b" FROM t').flat()).toEqual([
      ...[1, null, 2, ""],
      ...[3, '"a\tb\n\\NéA'],
    ]);
  });

  test("bare rows fill a table's columns in order, and bytea becomes a blob", () => {
    const rows = rowsOf("007\t\\\\x00ff\n", { format: "copy" }, "CREATE TABLE t(code TEXT, data BLOB)");
    expect(rows).toEqual([["007", Uint8Array.of(0, 255)]]);
  });

  test("a short row is refused by line", () => {
    expect(() => load("1\ta\n2\n", { format: "copy" })).toThrow(/^Line 2: the row has 1 cells, not 2/);
  });
});

describe("fixed-width text", () => {
  const FILE = "zip  city    n\n00601Añasco😀 12\n\n10115Berlin\n";

  test.each([[["zip:5", "city:8", "n:2"]], [["zip:1-5", "city:6-13", "n:14-15"]]])("is cut at %j", (columns) => {
    expect(rowsOf(FILE, { format: "fixed", columns }).flat()).toEqual([
      "00601",
      "Añasco😀",
      12,
      "10115",
      "Berlin",
      null,
    ]);
  });

  test("text beyond the widths is refused, and so are missing widths", () => {
    expect(() => load(FILE, { format: "fixed", columns: ["zip:5", "city:8", "n:1"] })).toThrow(/^Line 2: "2" lies/);
    expect(() => load(FILE, { format: "fixed", columns: ["zip"] })).toThrow(/name:width/);
  });
});
