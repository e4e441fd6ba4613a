import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { unpack } from "../../../formats/import/gzip.ts";
import { inputOf } from "../../../formats/import/input.ts";
import { optionsOfFileName } from "../../../formats/import/options.ts";
import { inChunksOf, load, rowsOf } from "./importing.ts";

const ROWS = Array.from({ length: 5000 }, (_, id) => [id, `née ${(id * 7919) % 10_007}`]);
const TEXT = `id,note\n${ROWS.join("\n")}\n`;
const PACKED = gzipSync(TEXT);

test.each([1, 777, 65536])("a gzipped file in chunks of %d bytes gives its rows", (length) => {
  expect(rowsOf(inChunksOf(length, PACKED))).toEqual(ROWS);
});

test("the members of a joined file follow one another, stored or packed", () => {
  const members = [gzipSync(TEXT.slice(0, 30_000), { level: 0 }), gzipSync(""), gzipSync(TEXT.slice(30_000))];
  expect(rowsOf(Buffer.concat(members))).toEqual(ROWS);
});

test("a script and JSON can be gzipped too", () => {
  expect(rowsOf(gzipSync("CREATE TABLE t AS SELECT 7;"), { format: "sql" })).toEqual([[7]]);
  expect(rowsOf(gzipSync('[{"a":7}]'), { format: "json" })).toEqual([[7]]);
});

const changedStored = () => gzipSync(TEXT, { level: 0 }).fill("9", 100, 101).fill("8", 101, 102);

test.each([
  ["is cut in its rows", PACKED.subarray(0, 3000)],
  ["is cut in its trailer", PACKED.subarray(0, -3)],
  ["has only a header", PACKED.subarray(0, 10)],
  ["has a changed byte", changedStored()],
  ["has a changed byte in an earlier member", Buffer.concat([changedStored(), PACKED])],
])("a file that %s is refused", (_, file) => expect(() => load(file)).toThrow(/gzip, and is damaged or cut off/));

test("a bomb tells its size in small steps", () => {
  const steps = unpack(inputOf(gzipSync(Buffer.alloc(20_000_000))));
  expect([steps.next().value, steps.next().value]).toEqual([65_536, 131_072]);
});

test.each([
  ["people.CSV.GZ", "people", "csv"],
  ["log.2024.ndjson.gz", "log.2024", "jsonl"],
  ["rows.gz", "rows", "csv"],
  [".sql", ".sql", "csv"],
  ["dump.sql", "dump", "sql"],
])("the name %s suggests the table %s and %s", (name, table, format) => {
  expect(optionsOfFileName(name)).toEqual({ table, format });
});
