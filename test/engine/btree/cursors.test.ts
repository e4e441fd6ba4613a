import { expect, test } from "vitest";
import { countEntries, estimateEntries } from "../../../engine/btree/tree.ts";
import { decodeRecord, encodeRecord } from "../../../engine/record/record.ts";
import { TextView } from "../../../engine/values/text-view.ts";
import { encodeUtf8 } from "../../../engine/values/utf8.ts";
import { MAX_INTEGER, MIN_INTEGER, type Value, WholeReal } from "../../../engine/values/value.ts";
import { Random } from "../../support/random.ts";
import { sqliteFile } from "../../support/sqlite-file.ts";
import { ASCENDING, entries, indexCursor, openPager, sqliteRows, sqliteVerdict, tableCursor } from "./files.ts";

const ROOT = 2;
const TABLE = "CREATE TABLE t(a, b, c)";
const KEYED = "CREATE TABLE t(k PRIMARY KEY) WITHOUT ROWID";

function writable(script: string, pageSize = 1024) {
  const pager = openPager(sqliteFile(`PRAGMA page_size = ${pageSize}; ${script}`));
  pager.beginWrite();
  return pager;
}

test("a record has SQLite's bytes and decodes to the same values", () => {
  const values: Value[] = [null, 0, 1, -1, 300, new WholeReal(2), "é", Uint8Array.of(9), MIN_INTEGER, -(2 ** 40)];
  const bytes = encodeRecord(values);
  expect(Buffer.from(bytes).toString("hex")).toBe(
    "0b000809010207110e0605ff012c4000000000000000c3a9098000000000000000ff0000000000",
  );
  expect(decodeRecord(bytes)).toEqual(values);
  expect(() => decodeRecord(bytes.subarray(0, 20))).toThrow("malformed");
});

test.each([126, 127, 128, 1500])("a row of %i columns is read back, even if its header overflows", (count) => {
  const pager = writable(`CREATE TABLE t(${Array.from({ length: count }, (_, i) => `c${i}`)})`, 512);
  const row = Array.from({ length: count }, (_, i) => (i % 3 ? i : `v${i}`));
  const cursor = tableCursor(pager, ROOT);
  cursor.put(1, row);
  expect([cursor.column(count - 1), cursor.column(3), cursor.column(count)]).toEqual([row[count - 1], "v3", undefined]);
  expect(sqliteRows(pager.serialize(), "SELECT * FROM t")).toEqual([row]);
});

test("a column follows the overflow chain only as far as it lies", () => {
  const pager = writable(TABLE);
  const cursor = tableCursor(pager, ROOT);
  cursor.put(1, [7, "x".repeat(100_000), "end"]);
  pager.pagesRead = 0;
  expect([cursor.column(0), cursor.columnIsNull(2), pager.pagesRead]).toEqual([7, false, 0]);
  expect([cursor.locateText(2, new TextView()), cursor.column(2)]).toEqual([false, "end"]);
  expect(pager.pagesRead).toBeLessThan(105);
});

test("a text equals no blob, and a blob that was read is a copy", () => {
  const cursor = tableCursor(writable(TABLE), ROOT);
  const bytes = encodeUtf8("ab");
  cursor.put(1, ["ab", bytes, null]);
  const view = new TextView();
  expect([0, 1, 2, 3].map((column) => cursor.locateText(column, view))).toEqual([true, false, false, false]);
  expect([view.equals(bytes), view.compare(encodeUtf8("abc")) < 0]).toEqual([true, true]);
  const blob = cursor.column(1);
  cursor.put(1, ["ab", encodeUtf8("cd"), null]);
  expect(blob).toEqual(bytes);
});

test("the greatest rowid follows inserts and deletes, out to the ends of 64 bits", () => {
  const cursor = tableCursor(writable(TABLE), ROOT);
  expect(cursor.maxRowid()).toBeUndefined();
  for (const rowid of [MIN_INTEGER, -1, 2 ** 53 - 1, 2n ** 53n, MAX_INTEGER]) {
    cursor.put(rowid, []);
    expect(cursor.maxRowid()).toBe(rowid);
  }
  cursor.delete();
  expect(cursor.maxRowid()).toBe(2n ** 53n);
});

test("a deleted index entry still compares as it was", () => {
  const pager = writable(`${KEYED}; INSERT INTO t VALUES (1), (2), (3)`);
  const [reader, writer] = [0, 1].map(() => indexCursor(pager, ROOT, [ASCENDING]));
  reader.seekExact([2], 1);
  writer.seekExact([2], 1);
  writer.delete();
  expect([1, 2, 3].map((key) => Math.sign(reader.compare([key], 1)))).toEqual([1, 0, -1]);
  expect(reader.next() && reader.column(0)).toBe(3);
});

test("a cursor that is closed leaves nothing with its pager", () => {
  const pager = writable(`${TABLE}; INSERT INTO t VALUES (1, 2, 3)`);
  const cursors = [0, 1, 2].map(() => tableCursor(pager, ROOT));
  for (const cursor of cursors) cursor.first();
  for (const index of [0, 0, 2]) cursors[index].close();
  expect(pager.holders).toEqual([cursors[1]]);
  expect([cursors[0].next(), cursors[0].column(0), cursors[1].column(0)]).toEqual([false, null, 1]);
});

test("the schema grows out of page 1 and shrinks back into it", () => {
  const pager = writable("PRAGMA user_version = 1", 512);
  const schema = tableCursor(pager, 1);
  for (const length of [380, 20, 900]) {
    for (const count of [1, 2, 60]) {
      for (let id = 1; id <= count; id++) {
        schema.put(id, ["view", `v${id}`, `v${id}`, 0, `CREATE VIEW v${id} AS SELECT '${"x".repeat(length)}'`]);
      }
      expect([countEntries(pager, 1), sqliteVerdict(pager.serialize())]).toEqual([count, "ok"]);
      for (let more = schema.first(); more; more = schema.next()) schema.delete();
      expect([pager.header("freelistCount"), sqliteVerdict(pager.serialize())]).toEqual([pager.pageCount - 1, "ok"]);
    }
  }
});

test.each([
  ["in order", (index: number) => index, 1.01],
  ["in reverse", (index: number) => -index, 1],
  ["at random", (index: number) => new Random(index).int(0, 2 ** 20) * 2 ** 15 + index, 1.1],
])("keys that arrive %s fill pages about as SQLite's do", (_, keyOf, allowance) => {
  const keys = Array.from({ length: 20_000 }, (_, index) => keyOf(index));
  const [rowids, records] = [writable(TABLE), writable(KEYED)];
  const [table, index] = [tableCursor(rowids, ROOT), indexCursor(records, ROOT, [ASCENDING])];
  for (const key of keys) {
    table.put(key, ["some text", null, null]);
    index.insert([key]);
  }
  const sqlitePages = (script: string) =>
    sqliteFile(`PRAGMA page_size = 1024; ${script} FROM json_each('${JSON.stringify(keys)}')`).length / 1024;
  const tablePages = sqlitePages(`${TABLE}; INSERT INTO t(rowid, a) SELECT value, 'some text'`);
  expect(rowids.pageCount).toBeLessThanOrEqual(allowance * tablePages);
  expect(records.pageCount).toBeLessThanOrEqual(allowance * sqlitePages(`${KEYED}; INSERT INTO t SELECT value`));
  for (const pager of [rowids, records]) {
    expect(sqliteVerdict(pager.serialize())).toBe("ok");
    expect(Math.abs(Math.log2(estimateEntries(pager, ROOT) / keys.length))).toBeLessThan(1);
  }
});

test("deleting most rows merges their pages", () => {
  const pager = writable(KEYED, 512);
  const cursor = indexCursor(pager, ROOT, [ASCENDING]);
  for (let key = 0; key < 20_000; key++) cursor.append([key]);
  for (let more = cursor.first(); more; more = cursor.next()) if ((cursor.column(0) as number) % 50) cursor.delete();
  expect(entries(cursor)).toEqual(Array.from({ length: 400 }, (_, index) => [index * 50]));
  expect(pager.pageCount - pager.header("freelistCount")).toBeLessThan(20);
  expect(sqliteVerdict(pager.serialize())).toBe("ok");
});
