import { describe, expect, test } from "vitest";
import { checkStructure } from "../../../engine/btree/check.ts";
import { rebuildFile } from "../../../engine/btree/rebuild.ts";
import { write32 } from "../../../engine/bytes/big-endian.ts";
import { Pager } from "../../../engine/pager/pager.ts";
import { blankFirstPage, writeField } from "../../../engine/store/file-header.ts";
import { sqliteFile } from "../../support/sqlite-file.ts";
import { ASCENDING, entries, indexCursor, openPager, rootOf, sqliteRows, sqliteVerdict, tableCursor } from "./files.ts";

const CONTENT = `
  CREATE TABLE t(a);
  CREATE INDEX i ON t(a);
  CREATE TABLE w(k PRIMARY KEY, v) WITHOUT ROWID;
  CREATE VIEW v AS SELECT 'é';
  WITH RECURSIVE n(x) AS (VALUES (1) UNION ALL SELECT x + 1 FROM n WHERE x < 900)
  INSERT INTO t SELECT char(x * 101 % 50000 + 32, 128512) || printf('%.*c', iif(x % 40, 30, 3000), 'x') FROM n;
  INSERT INTO w SELECT a, x'00ff' FROM t;
  DELETE FROM t WHERE rowid % 7 = 0;
  PRAGMA user_version = 12;
  PRAGMA application_id = 34;`;
const EVERYTHING = `
  SELECT rowid, a FROM t UNION ALL SELECT * FROM w UNION ALL SELECT name, sql FROM sqlite_schema
  UNION ALL SELECT * FROM pragma_user_version, pragma_application_id`;
const INDEX_ORDER = [ASCENDING, ASCENDING];

function withReservedBytes(): Uint8Array {
  const start = blankFirstPage(512);
  start[20] = 32;
  start.set([1, 224], 105);
  return sqliteFile(CONTENT, start);
}

function altered(change: (file: Uint8Array) => void): Uint8Array {
  const file = sqliteFile(CONTENT);
  change(file);
  return file;
}

const FILES: [string, () => Uint8Array][] = [
  ["in WAL mode", () => sqliteFile(`PRAGMA journal_mode = WAL; ${CONTENT}`)],
  ["with full auto-vacuum", () => sqliteFile(`PRAGMA page_size = 512; PRAGMA auto_vacuum = FULL; ${CONTENT}`)],
  ["with incremental auto-vacuum", () => sqliteFile(`PRAGMA auto_vacuum = INCREMENTAL; ${CONTENT} DELETE FROM w`)],
  ["with reserved bytes", withReservedBytes],
  ["in a legacy schema format", () => altered((file) => writeField(file, "schemaFormat", 1))],
  ["with a stale page count", () => altered((file) => file.set([0, 0, 9, 9, 0, 0, 0, 2], 24))],
  ["with spare pages at its end", () => Buffer.concat([sqliteFile(CONTENT), Buffer.alloc(9000, 1)])],
];

describe.each(FILES)("a file %s", (_, make) => {
  test("reads as SQLite reads it, and stays sound after writes", () => {
    const file = make();
    const pager = openPager(file);
    pager.beginWrite();
    const trees = ["t", "i", "w"].map((name) => ({ root: rootOf(pager, name) }));
    const [table, index] = [tableCursor(pager, trees[0].root), indexCursor(pager, trees[1].root, INDEX_ORDER)];
    expect(checkStructure(pager, trees, { wholeFile: true, maxErrors: 9 })).toEqual([]);
    expect(entries(table)).toEqual(sqliteRows(file, "SELECT rowid, a FROM t"));
    for (let rowid = 1; rowid <= 1200; rowid += 2) {
      if (table.seek(rowid) && index.seekExact([table.column(0) ?? null, rowid], 2)) index.delete();
      const text = `${rowid}`.repeat(rowid % 50 === 1 ? 900 : 9);
      table.put(rowid, [text]);
      index.insert([text, rowid]);
    }
    pager.commit();
    const written = pager.serialize();
    expect(sqliteVerdict(written)).toBe("ok");
    expect(sqliteRows(written, "SELECT rowid, a FROM t")).toEqual(entries(table));
    expect(checkStructure(pager, trees, { wholeFile: true, maxErrors: 9 })).toEqual([]);
    expect([...pager.file.store.read(1).subarray(18, 20)]).toEqual([1, 1]);
  });

  test("is rebuilt with the same contents and no free page", () => {
    const file = make();
    const target = openPager();
    rebuildFile(openPager(file), target);
    expect([target.header("freelistCount"), sqliteVerdict(target.serialize())]).toEqual([0, "ok"]);
    expect(target.header("schemaFormat")).toBe(openPager(file).header("schemaFormat"));
    expect(sqliteRows(target.serialize(), EVERYTHING)).toEqual(sqliteRows(file, EVERYTHING));
  });
});

test("a file that is cut short is reported as damaged", () => {
  expect(() => openPager(sqliteFile(CONTENT).subarray(0, 5 * 4096)).beginRead()).toThrow("malformed");
});

test("a file that SQLite started without a table takes one", () => {
  const pager = openPager(sqliteFile("PRAGMA user_version = 1"));
  pager.beginWrite();
  tableCursor(pager, 1).put(1, ["view", "v", "v", 0, "CREATE VIEW v AS SELECT 'é'"]);
  expect(pager.header("schemaFormat")).toBe(4);
  expect(sqliteRows(pager.serialize(), "SELECT * FROM v")).toEqual([["é"]]);
});

test("a file from a newer writer is read but not written", () => {
  const pager = openPager(altered((file) => file.fill(3, 18, 19)));
  pager.beginWrite();
  expect(rootOf(pager, "t")).toBe(2);
  expect(() => pager.setHeader("userVersion", 1)).toThrow("attempt to write a readonly database");
});

test("a rebuild packs pages as tightly as SQLite's VACUUM", () => {
  const file = sqliteFile(CONTENT);
  const target = openPager();
  rebuildFile(openPager(file), target);
  expect(target.serialize().length).toBeLessThanOrEqual(sqliteFile("VACUUM", file).length + 4096);
});

test("a rebuild refuses two objects on one root", () => {
  const script = "CREATE TABLE a(x); CREATE TABLE b(x)";
  const source = openPager(sqliteFile(script));
  source.beginWrite();
  tableCursor(source, 1).put(2, ["table", "b", "b", 2, "CREATE TABLE b(x)"]);
  expect(() => rebuildFile(source, openPager())).toThrow("malformed");
});

test.each([512, 4096, 65536])("a file takes over a rebuilt one with pages of %i bytes", (pageSize) => {
  const file = sqliteFile(CONTENT);
  const [pager, target] = [openPager(file, 2 ** 16), openPager()];
  const reader = new Pager(pager.file);
  target.nextPageSize = pageSize;
  reader.beginRead();
  pager.beginWrite();
  const level = pager.savepoint();
  rebuildFile(pager, target);
  pager.replaceWith(target);
  pager.rollbackTo(level);
  expect(Buffer.compare(pager.serialize(), reader.serialize())).toBe(0);
  pager.replaceWith(target);
  pager.commit();
  const replaced = pager.serialize();
  expect([pager.file.store.state().pageSize, sqliteVerdict(replaced)]).toEqual([pageSize, "ok"]);
  expect(pager.header("schemaCookie")).toBe(reader.header("schemaCookie") + 1);
  expect(sqliteRows(replaced, EVERYTHING)).toEqual(sqliteRows(file, EVERYTHING));
  expect(sqliteRows(reader.serialize(), EVERYTHING)).toEqual(sqliteRows(file, EVERYTHING));
});

describe.each(["UTF-16le", "UTF-16be"])("a file in %s", (encoding) => {
  const file = sqliteFile(`PRAGMA encoding = '${encoding}'; ${CONTENT}`);

  test("has readable tables, and refuses writes and index searches", () => {
    const pager = openPager(file);
    pager.beginWrite();
    const schema = tableCursor(pager, 1);
    expect(entries(schema)).toEqual(sqliteRows(file, "SELECT rowid, * FROM sqlite_schema"));
    expect(schema.first() && schema.column(0)).toBe("table");
    expect(() => schema.delete()).toThrow("converted to UTF-8");
    expect(() => indexCursor(pager, 3, INDEX_ORDER).seekAtLeast(["a"], 1)).toThrow("converted to UTF-8");
  });

  test("is converted, with its indexes sorted anew", () => {
    const [pager, target] = [openPager(file), openPager()];
    rebuildFile(pager, target, { orderOf: (name) => (name === "w" ? [ASCENDING] : INDEX_ORDER) });
    pager.beginWrite();
    pager.replaceWith(target);
    pager.commit();
    expect(sqliteVerdict(pager.serialize())).toBe("ok");
    expect(sqliteRows(pager.serialize(), EVERYTHING)).toEqual(sqliteRows(sqliteFile(CONTENT), EVERYTHING));
  });
});

test("a freelist that names page 1 is reported, not handed out", () => {
  const pager = openPager(altered((file) => [write32(file, 32, 1), write32(file, 36, 1)]));
  pager.beginWrite();
  expect(() => tableCursor(pager, 2).put(5000, ["x".repeat(9000)])).toThrow("malformed");
});
