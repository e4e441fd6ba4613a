import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { Database } from "../../engine/index.ts";
import { systemDisk } from "../../node/disk.ts";
import { FileStore } from "../../node/file-store.ts";
import { open } from "../../node/index.ts";
import { byteRangeSlots, wholeFileSlots } from "../../node/lock-slots.ts";
import { Random } from "../support/random.ts";
import { scratchFolders } from "../support/scratch-folder.ts";
import { launch } from "../support/server-process.ts";
import { failure, fill, sqliteRows } from "./real-sqlite.ts";

const newFolder = scratchFolders();
const BUSY = failure("SQLITE_BUSY");
const onLinux = process.platform === "linux";

function newFile(sql = "CREATE TABLE t(a); INSERT INTO t VALUES (1)"): string {
  const path = join(newFolder(), "data.db");
  open(path).exec(sql).close();
  return path;
}

const count = (db: Database) => db.prepare("SELECT count(*) FROM t").pluck().get();

/** Another process, with the file open as `db` through the built package or through real SQLite. */
function otherProcess(path: string, code: string, engine: "ours" | "sqlite" = "ours") {
  const opening =
    engine === "ours"
      ? `import { open } from "quiredb/node"; const db = open(process.argv[1], { timeout: 30000 });`
      : `import { DatabaseSync } from "node:sqlite"; const db = new DatabaseSync(process.argv[1], { timeout: 30000 });`;
  return launch(["--input-type=module", "-e", opening + code, path]);
}

describe.each(onLinux ? [byteRangeSlots, wholeFileSlots] : [wholeFileSlots])("with %o", (slots) => {
  function twoOpens() {
    const path = newFile();
    return [0, 1].map(() => new Database(new FileStore(path, "write", systemDisk, slots)));
  }

  test("a writer keeps other writers out, and readers see only its commit", () => {
    const [first, second] = twoOpens();
    first.exec("BEGIN; INSERT INTO t VALUES (2)");
    expect(() => second.exec("INSERT INTO t VALUES (3)")).toThrow(BUSY);
    expect(count(second)).toBe(1);
    first.exec("COMMIT");
    second.exec("INSERT INTO t VALUES (3)");
    expect(count(first)).toBe(3);
  });

  test("a COMMIT that a reader holds up can be tried again", () => {
    const [writer, reader] = twoOpens();
    reader.exec("BEGIN; SELECT * FROM t");
    expect(() => writer.exec("INSERT INTO t VALUES (2)")).toThrow(BUSY);
    expect(() => writer.exec("BEGIN; INSERT INTO t VALUES (2); COMMIT")).toThrow(BUSY);
    expect(writer.inTransaction).toBe(true);
    reader.exec("COMMIT");
    expect(count(reader)).toBe(1);
    writer.exec("COMMIT");
    expect(count(reader)).toBe(2);
  });
});

test.each([
  "INSERT INTO t VALUES (2)",
  "BEGIN IMMEDIATE",
  "BEGIN; DELETE FROM t",
  "CREATE TABLE u(a)",
  "CREATE TABLE u AS SELECT * FROM t",
  "CREATE INDEX i ON t(a)",
  "CREATE VIEW v AS SELECT * FROM t",
  "CREATE TRIGGER g AFTER INSERT ON t BEGIN SELECT 1; END",
  "ALTER TABLE t ADD b",
  "DROP TABLE t",
  "PRAGMA user_version = 1",
  "ANALYZE",
  "VACUUM",
])("%s gives up only after the busy timeout", (sql) => {
  const path = newFile();
  const holder = open(path).exec("BEGIN IMMEDIATE");
  const waiter = open(path, { timeout: 0 }).exec("PRAGMA busy_timeout = 60");
  const start = performance.now();
  expect(() => waiter.exec(sql)).toThrow(BUSY);
  expect(performance.now() - start).toBeGreaterThanOrEqual(60);
  holder.close();
  waiter.close();
});

test("the second writer waits for the first, and then sees its commit", async () => {
  const path = newFile();
  const code = `db.exec("BEGIN; INSERT INTO t VALUES (2); CREATE TABLE u(a)"); console.log("holding");
    setTimeout(() => db.exec("COMMIT"), 300);`;
  await otherProcess(path, code).printed(/holding/);
  open(path, { timeout: 30_000 }).exec("INSERT INTO t SELECT sum(a) FROM t").close();
  expect(sqliteRows(path, "SELECT a FROM t")).toEqual([{ a: 1 }, { a: 2 }, { a: 3 }]);
});

test("the lock of a killed writer is free at once, and its changes are gone", async () => {
  const path = newFile();
  const holder = otherProcess(
    path,
    `db.exec("BEGIN; DELETE FROM t"); console.log("holding"); setInterval(() => {}, 1e3)`,
  );
  await holder.printed(/holding/);
  const db = open(path, { timeout: 0 });
  expect(() => db.exec("INSERT INTO t VALUES (2)")).toThrow(BUSY);
  await holder.killGroup();
  expect(count(db.exec("INSERT INTO t VALUES (2)"))).toBe(2);
});

test.runIf(onLinux)("we and a running SQLite keep each other out", () => {
  const path = newFile();
  const [db, sqlite] = [open(path, { timeout: 0 }), new DatabaseSync(path)];
  db.exec("BEGIN IMMEDIATE");
  expect(() => sqlite.exec("BEGIN IMMEDIATE")).toThrow("database is locked");
  db.exec("ROLLBACK");
  // With syncs off, SQLite's journal looks hot from its first write.
  sqlite.exec("PRAGMA synchronous = OFF; BEGIN; INSERT INTO t VALUES (2)");
  expect(() => db.exec("BEGIN IMMEDIATE")).toThrow(BUSY);
  expect(count(db)).toBe(1);
  sqlite.exec("COMMIT; PRAGMA journal_mode = WAL; INSERT INTO t VALUES (3)");
  expect(count(db)).toBe(3);
  expect(() => db.exec("DELETE FROM t")).toThrow(BUSY);
  db.exec("BEGIN; DELETE FROM t");
  sqlite.exec("INSERT INTO t VALUES (4)");
  sqlite.close();
  expect(() => db.exec("COMMIT")).toThrow(failure("SQLITE_BUSY_SNAPSHOT"));
  expect(count(db.exec("ROLLBACK"))).toBe(4);
});

test("transfers keep their total and every acknowledged commit while their writers are killed", async () => {
  const path = newFile(`CREATE TABLE accounts(balance, note); ${fill("accounts", 200, 1000)} CREATE TABLE done(id)`);
  const transfers = `import { writeSync } from "node:fs";
    for (let i = 0; ; i++) {
      const id = process.pid + "." + i;
      db.exec("BEGIN IMMEDIATE; UPDATE accounts SET balance = balance + iif(rowid % 2, 5, -5)");
      db.prepare("INSERT INTO done VALUES (?)").run(id);
      db.exec("COMMIT");
      writeSync(1, id + "\\n");
      await new Promise((resolve) => setTimeout(resolve, 1));
    }`;
  const random = new Random(8);
  const reader = open(path, { timeout: 30_000 });
  const state = reader
    .prepare(`SELECT sum(balance), (SELECT balance - 5 * (SELECT count(*) FROM done) FROM accounts)
    FROM accounts`)
    .raw();
  const acknowledged: string[] = [];
  for (let round = 0; round < 6; round++) {
    const writers = [
      otherProcess(path, transfers),
      otherProcess(path, transfers, onLinux && round % 2 ? "sqlite" : "ours"),
    ];
    for (const writer of writers) await writer.printed(/^\d+\.0$/m);
    for (const writer of writers) {
      for (let reads = random.int(5, 30); reads > 0; reads--) {
        expect(state.get()).toEqual([20_100, 1]);
        await sleep(1);
      }
      acknowledged.push(...((await writer.killGroup()).output.match(/^\d+\.\d+$/gm) ?? []));
      expect(writer.child.signalCode).toBe("SIGKILL");
    }
  }
  expect(state.get()).toEqual([20_100, 1]);
  expect(sqliteRows(path, "SELECT id FROM done").map((row) => row.id)).toEqual(expect.arrayContaining(acknowledged));
});
