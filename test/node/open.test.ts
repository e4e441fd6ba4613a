import * as fs from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { PageCache } from "../../engine/index.ts";
import { open } from "../../node/index.ts";
import { scratchFolders } from "../support/scratch-folder.ts";
import { copyDatabase, failure, fill, sqliteRows, withSqlite } from "./real-sqlite.ts";

const newFolder = scratchFolders();
const newPath = () => join(newFolder(), "data.db");
const SUMMARY = "SELECT count(*) AS n, sum(length(b)) AS bytes FROM t";

function summary(path: string, options = {}) {
  const db = open(path, options);
  try {
    return db.prepare(SUMMARY).get();
  } finally {
    db.close();
  }
}

test("we and SQLite take turns on one file, and each sees the other's tables and rows", () => {
  const path = newPath();
  const db = open(pathToFileURL(path)).exec(`CREATE TABLE t(a, b); ${fill("t", 100, 300)}`);
  const query = db.prepare(SUMMARY);
  expect(fs.readdirSync(join(path, ".."))).toEqual(["data.db"]);
  withSqlite(path, (sqlite) => sqlite.exec("DELETE FROM t WHERE a > 40; CREATE TABLE u AS SELECT 7 AS x; VACUUM"));
  expect(db.prepare("SELECT x FROM u").get()).toEqual({ x: 7 });
  expect(query.get()).toEqual({ n: 40, bytes: 12000 });
  db.exec("PRAGMA page_size = 512; VACUUM; DELETE FROM t WHERE a > 10");
  expect(sqliteRows(path, SUMMARY)).toEqual([{ n: 10, bytes: 3000 }]);
  expect(db.pragma("database_list")).toEqual([{ seq: 0, name: "main", file: fs.realpathSync(path) }]);
  db.close();
});

test("a transaction and a sort larger than memory go through temporary files", () => {
  const path = newPath();
  const db = open(path, { cache: new PageCache(300_000), limits: { workMemory: 200_000 } });
  db.exec(`CREATE TABLE t(a, b); BEGIN; ${fill("t", 5000, 400)} CREATE INDEX i ON t(b, a)`);
  expect(summary(path)).toEqual({ n: 0, bytes: null });
  db.exec("COMMIT").close();
  expect(sqliteRows(path, SUMMARY)).toEqual([{ n: 5000, bytes: 2_000_000 }]);
});

test("an iterator keeps its version while another connection rewrites the file", () => {
  const db = open(newPath(), { cache: new PageCache(20_000) }).exec(`CREATE TABLE t(a, b); ${fill("t", 500, 400)}`);
  const rows = db.prepare("SELECT length(b) FROM t").pluck().iterate();
  rows.next();
  db.connect().exec("DELETE FROM t; VACUUM").close();
  expect([...rows]).toEqual(Array(499).fill(400));
  db.close();
});

test("ATTACH and VACUUM INTO reach files", () => {
  const [path, other, copy] = [newPath(), newPath(), newPath()];
  const db = open(path).exec(`CREATE TABLE t(a, b); ${fill("t", 20, 10)}`);
  db.prepare("ATTACH ? AS other").run(other);
  db.exec("CREATE TABLE other.t AS SELECT * FROM t WHERE a <= 5; DETACH other");
  db.prepare("VACUUM INTO ?").run(copy);
  expect(sqliteRows(other, SUMMARY)).toEqual([{ n: 5, bytes: 50 }]);
  expect(sqliteRows(copy, SUMMARY)).toEqual([{ n: 20, bytes: 200 }]);
  expect(() => db.prepare("VACUUM INTO ?").run(copy)).toThrow("output file already exists");
  expect(() => db.prepare("ATTACH ? AS lost").run(join(path, "x"))).toThrow(failure("SQLITE_CANTOPEN"));
  db.close();
});

test("ATTACH and VACUUM INTO take a file: URI", () => {
  const copy = join(newFolder(), "a copy.db");
  const uri = pathToFileURL(copy).href;
  const db = open(newPath()).exec(`CREATE TABLE t(a, b); ${fill("t", 20, 10)}`);
  const attach = db.prepare("ATTACH ? AS other");
  expect(() => attach.run(`${uri}?mode=rw`)).toThrow(failure("SQLITE_CANTOPEN"));
  expect(() => attach.run(`${uri}?mode=fast`)).toThrow("no such access mode: fast");
  expect(() => attach.run(`${uri}?immutable=1`)).toThrow("unsupported uri parameter: immutable");
  expect(() => attach.run("file://elsewhere/data.db")).toThrow("invalid uri authority: elsewhere");
  db.prepare("VACUUM INTO ?").run(uri);
  attach.run(`${uri}?mode=ro`);
  expect(db.prepare("SELECT count(*) FROM other.t").pluck().get()).toBe(20);
  expect(() => db.exec("DELETE FROM other.t")).toThrow(failure("SQLITE_READONLY"));
  db.close();
  expect(sqliteRows(copy, SUMMARY)).toEqual([{ n: 20, bytes: 200 }]);
});

test.runIf(process.platform === "linux")("closing gives back every file descriptor", () => {
  const path = newPath();
  open(path).close();
  const before = fs.readdirSync("/proc/self/fd").length;
  const db = open(path, { cache: new PageCache(300_000) }).exec(`CREATE TABLE t(a, b); ATTACH '${newPath()}' AS other`);
  expect(() => db.exec(`VACUUM INTO '${path}'`)).toThrow("output file already exists");
  db.exec(`CREATE TEMP TABLE u(a, b); ${fill("u", 2000, 400)} BEGIN; ${fill("t", 2000, 400)}`).close();
  expect(fs.readdirSync("/proc/self/fd").length).toBe(before);
});

test("what cannot be opened or written is refused with SQLite's code, and left as it is", () => {
  const path = newPath();
  expect(() => open(path, { fileMustExist: true })).toThrow(failure("SQLITE_CANTOPEN"));
  expect(() => open(path, { readonly: true })).toThrow(failure("SQLITE_CANTOPEN"));
  expect(() => open(newFolder(), { readonly: true })).toThrow(failure("SQLITE_CANTOPEN"));
  expect(() => open(path, { timeout: -1 })).toThrow(failure("SQLITE_MISUSE"));
  expect(fs.existsSync(path)).toBe(false);

  fs.writeFileSync(path, "name,age\n".repeat(100));
  expect(() => open(path).exec("CREATE TABLE t(a)")).toThrow(failure("SQLITE_NOTADB"));
  expect(fs.readFileSync(path, "utf8")).toBe("name,age\n".repeat(100));

  fs.rmSync(path);
  const db = open(path).exec(`CREATE TABLE t(a, b); ${fill("t", 100, 300)}`);
  expect(() => open(path, { readonly: true }).exec("DELETE FROM t")).toThrow(failure("SQLITE_READONLY"));
  fs.renameSync(path, `${path}.moved`);
  expect(() => db.exec("DELETE FROM t")).toThrow(failure("SQLITE_READONLY_DBMOVED"));
  fs.truncateSync(`${path}.moved`, 10_000);
  expect(() => summary(`${path}.moved`)).toThrow(failure("SQLITE_CORRUPT"));
});

describe("a hot journal that SQLite left", () => {
  /** A small cache makes SQLite write into the file, and start new segments, before it commits. */
  function crashedWriter(settings: string): string {
    const path = newPath();
    return withSqlite(path, (sqlite) => {
      sqlite.exec(`${settings}; CREATE TABLE t(a, b); ${fill("t", 1000, 300)} PRAGMA cache_size = 10`);
      sqlite.exec("BEGIN; UPDATE t SET b = b || b; DELETE FROM t WHERE a % 3 = 0");
      return copyDatabase(path, newPath());
    });
  }

  test.each([
    "PRAGMA synchronous = FULL",
    "PRAGMA synchronous = OFF",
    "PRAGMA page_size = 512; PRAGMA journal_mode = PERSIST",
  ])("is rolled back to the same bytes as SQLite gets, after %s", (settings) => {
    const path = crashedWriter(settings);
    const twin = copyDatabase(path, newPath());
    const torn = fs.readFileSync(path);
    expect(summary(path)).toEqual({ n: 1000, bytes: 300_000 });
    expect(fs.existsSync(`${path}-journal`)).toBe(false);
    sqliteRows(twin, SUMMARY);
    expect(fs.readFileSync(path).equals(fs.readFileSync(twin))).toBe(true);
    expect(fs.readFileSync(path).equals(torn)).toBe(false);
  });

  test("is found through a symbolic link, and stops a read-only connection", () => {
    const link = newPath();
    fs.symlinkSync(crashedWriter(""), link);
    expect(() => summary(link, { readonly: true })).toThrow(failure("SQLITE_READONLY_ROLLBACK"));
    expect(summary(link)).toEqual({ n: 1000, bytes: 300_000 });
  });

  test("is not played into a new file of the same name", () => {
    const path = crashedWriter("");
    fs.rmSync(path);
    open(path).exec("CREATE TABLE t(a, b)").close();
    expect(sqliteRows(path, SUMMARY)).toEqual([{ n: 0, bytes: null }]);
  });

  test.each([true, false])("follows the super-journal that it names (present: %s)", (present) => {
    const path = crashedWriter("");
    const name = Buffer.from(`${path}-mjé`);
    const numbers = Buffer.alloc(8);
    numbers.writeUInt32BE(name.length);
    numbers.writeInt32BE(
      name.reduce((sum, byte) => sum + byte),
      4,
    );
    fs.appendFileSync(`${path}-journal`, Buffer.concat([name, numbers, Buffer.from("d9d505f920a163d7", "hex")]));
    if (present) fs.writeFileSync(name, `${path}-journal\0`);
    const before = fs.readFileSync(path);
    open(path).pragma("user_version");
    expect(fs.readFileSync(path).equals(before)).toBe(!present);
    expect(fs.existsSync(`${path}-journal`)).toBe(false);
  });
});

describe("a write-ahead log that SQLite left", () => {
  function leftLog(then = ""): string {
    const path = newPath();
    return withSqlite(path, (sqlite) => {
      sqlite.exec(`PRAGMA journal_mode = WAL; CREATE TABLE t(a, b); ${fill("t", 200, 300)}`);
      sqlite.exec(`DELETE FROM t WHERE a > 150; ${then}`);
      return copyDatabase(path, newPath());
    });
  }

  test("is read without changing a file, and goes into the file at the first write", () => {
    const path = leftLog();
    const before = [path, `${path}-wal`].map((file) => fs.readFileSync(file, "hex"));
    expect(summary(path)).toEqual({ n: 150, bytes: 45_000 });
    expect([path, `${path}-wal`].map((file) => fs.readFileSync(file, "hex"))).toEqual(before);
    open(path).exec("DELETE FROM t WHERE a > 100").close();
    expect(fs.readdirSync(join(path, ".."))).toEqual(["data.db"]);
    expect(sqliteRows(path, SUMMARY)).toEqual([{ n: 100, bytes: 30_000 }]);
  });

  test("gives neither an open transaction nor the frames of an older log", () => {
    const spilled = leftLog(`PRAGMA cache_size = 5; BEGIN; ${fill("t", 500, 300)}`);
    expect(summary(spilled)).toEqual({ n: 150, bytes: 45_000 });
    const restarted = leftLog("PRAGMA wal_checkpoint(RESTART); DELETE FROM t WHERE a = 1");
    expect(summary(restarted)).toEqual({ n: 149, bytes: 44_700 });
  });

  test("ends at a torn or damaged commit", () => {
    const [cut, damaged] = [leftLog(), leftLog()];
    const log = fs.readFileSync(`${damaged}-wal`);
    log[log.length - 2000] ^= 1;
    fs.writeFileSync(`${damaged}-wal`, log);
    fs.truncateSync(`${cut}-wal`, log.length - 1);
    for (const path of [cut, damaged]) expect(summary(path)).toEqual({ n: 200, bytes: 60_000 });
  });

  test("is not applied to a new file of the same name", () => {
    const path = leftLog();
    fs.rmSync(path);
    open(path).exec("CREATE TABLE t(a, b)").close();
    expect(sqliteRows(path, SUMMARY)).toEqual([{ n: 0, bytes: null }]);
  });
});
