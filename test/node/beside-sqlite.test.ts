// What real SQLite concludes from our locks. It runs in a process of its own, at chosen moments, while we stand still.
import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { afterEach, describe, expect, test } from "vitest";
import { open } from "../../node/index.ts";
import { scratchFolders } from "../support/scratch-folder.ts";
import { launch } from "../support/server-process.ts";
import { copyDatabase, failure, fill, sqliteRows, withSqlite } from "./real-sqlite.ts";

const newFolder = scratchFolders();
const newPath = () => join(newFolder(), "data.db");
const native = createRequire(import.meta.url)("fs-native-extensions");
const { tryLock, unlock } = native;

const TABLE = `CREATE TABLE t(a, b); ${fill("t", 200, 900)} UPDATE t SET a = 0;`;
const SUM = "SELECT sum(a) AS sum FROM t";
const OPENING = `const db = new (require("node:sqlite").DatabaseSync)(process.argv[1]);`;

afterEach(() => Object.assign(native, { tryLock, unlock }));

/** Runs SQL in real SQLite, and gives the table's sum afterwards, or else the error's message. */
function inSqlite(path: string, sql = ""): string {
  const code = `${OPENING} try { db.exec(process.argv[2]); console.log(String(db.prepare("${SUM}").get().sum)); }
    catch (error) { console.log(error.message); } db.close();`;
  return spawnSync(process.execPath, ["-e", code, path, sql], { encoding: "utf8" }).stdout.trim();
}

/** Real SQLite, which has run the SQL and stays open. */
async function runningSqlite(path: string, sql: string) {
  const code = `${OPENING} db.exec(process.argv[2]); console.log("ready"); setInterval(() => db, 1000);`;
  const sqlite = launch(["-e", code, path, sql]);
  await sqlite.printed(/ready/);
  return sqlite;
}

/** Calls `step` after each change to a lock of the files that are opened from now on. */
function afterEachLockCall(step: () => void): void {
  for (const [name, call] of Object.entries({ tryLock, unlock })) {
    native[name] = (...values: unknown[]) => {
      const result = call(...values);
      step();
      return result;
    };
  }
}

function newFile(sql = ""): string {
  const path = newPath();
  withSqlite(path, (sqlite) => sqlite.exec(TABLE + sql));
  return path;
}

/** A file with part of a transaction in it, beside its hot journal. */
function crashedFile(): string {
  const path = newFile();
  return withSqlite(path, (sqlite) => {
    sqlite.exec("PRAGMA cache_size = 2; BEGIN; UPDATE t SET a = 1");
    return copyDatabase(path, newPath());
  });
}

const sumOf = (db: ReturnType<typeof open>) => db.prepare(SUM).pluck().get();

describe.runIf(process.platform === "linux")("beside real SQLite", () => {
  test.each([false, true])("SQLite never passes a hot journal, at any step of ours (read-only: %s)", (readonly) => {
    const crashed = crashedFile();
    const seen = new Set<string>();
    for (let moment = 0, calls = 1; moment < calls; moment++) {
      const path = copyDatabase(crashed, newPath());
      calls = 0;
      afterEachLockCall(() => {
        if (calls++ === moment) seen.add(inSqlite(path));
      });
      const db = open(path, { readonly });
      try {
        expect(sumOf(db)).toBe(0);
      } catch (error) {
        expect([readonly, error]).toEqual([true, failure("SQLITE_READONLY_ROLLBACK")]);
      }
      db.close();
      expect(sqliteRows(path, SUM)).toEqual([{ sum: 0 }]);
    }
    expect(seen).toEqual(new Set(["database is locked", "0"]));
  });

  test("processes that meet one hot journal together all get past it", async () => {
    const path = crashedFile();
    const code = `import { open } from "quiredb/node"; import { readSync } from "node:fs";
      console.log("ready"); readSync(0, Buffer.alloc(1));
      console.log("sum", open(process.argv[1], { timeout: 30000 }).prepare("${SUM}").pluck().get());`;
    const readers = Array.from({ length: 5 }, () => launch(["--input-type=module", "-e", code, path]));
    for (const reader of readers) await reader.printed(/ready/);
    for (const reader of readers) reader.child.stdin?.end("\n");
    for (const reader of readers) expect((await reader.ended).output).toContain("sum 0");
  });

  test("the journal of a SQLite that is still at work is left alone, and does not hold readers up", async () => {
    const path = newFile();
    const sqlite = await runningSqlite(path, "PRAGMA synchronous = OFF; BEGIN; UPDATE t SET a = 1");
    for (const readonly of [false, true]) expect(sumOf(open(path, { readonly, timeout: 0 }))).toBe(0);
    expect(fs.existsSync(`${path}-journal`)).toBe(true);
    await sqlite.killGroup();
    expect(sumOf(open(path))).toBe(0);
    expect(fs.existsSync(`${path}-journal`)).toBe(false);
  });

  // SQLite takes the exclusive lock without the pending one when it recovers a file or closes a log.
  test("a reader's lock has no gap while a connection beside it commits", () => {
    const path = newFile();
    const descriptor = fs.openSync(path, "r+");
    const readerBytes = [descriptor, 2 ** 30 + 2, 510];
    const isFree = () => tryLock(...readerBytes) && (unlock(...readerBytes) ?? true);
    let gaps: boolean[] | undefined;
    afterEachLockCall(() => gaps?.push(isFree()));
    const writer = open(path);
    const reader = writer.connect().exec(`BEGIN; ${SUM}`);
    gaps = [];
    writer.exec("UPDATE t SET a = 1");
    expect(new Set(gaps.splice(0))).toEqual(new Set([false]));
    reader.exec("COMMIT");
    expect(gaps.at(-1)).toBe(true);
    fs.closeSync(descriptor);
  });

  test.each(["PASSIVE", "TRUNCATE"])("a reader of a log keeps its version through a %s checkpoint", async (mode) => {
    for (const before of [
      "UPDATE t SET a = 1 WHERE rowid > 100",
      "UPDATE t SET a = rowid > 100; PRAGMA wal_checkpoint",
    ]) {
      const path = newFile("PRAGMA journal_mode = WAL");
      await runningSqlite(path, before);
      const db = open(path, { readonly: true }).exec("BEGIN; SELECT * FROM t LIMIT 1");
      const change = `UPDATE t SET a = 2; PRAGMA wal_checkpoint(${mode}); UPDATE t SET a = 3`;
      expect(inSqlite(path, change)).toBe("600");
      expect(sumOf(db)).toBe(100);
      db.exec("COMMIT");
      expect(inSqlite(path, "PRAGMA wal_checkpoint(TRUNCATE)")).toBe("600");
      expect(fs.statSync(`${path}-wal`).size).toBe(0);
      expect(sumOf(db)).toBe(600);
      db.close();
    }
  });

  // A writer decides to start the log again under locks, but overwrites it only after it has released them.
  test("a log that is started again just after a read began does not show in that read", async () => {
    const [path, other] = [newFile("PRAGMA journal_mode = WAL"), newFile("PRAGMA journal_mode = WAL")];
    await runningSqlite(path, "UPDATE t SET a = 1; PRAGMA wal_checkpoint");
    await runningSqlite(other, "UPDATE t SET a = 2");
    const db = open(path).exec("BEGIN; SELECT * FROM t LIMIT 1");
    fs.writeFileSync(`${path}-wal`, fs.readFileSync(`${other}-wal`), { flag: "r+" });
    expect(sumOf(db)).toBe(200);
  });

  test("a read that began before SQLite opened the log is refused once SQLite writes", () => {
    const path = newFile("PRAGMA journal_mode = WAL");
    const db = open(path).exec("BEGIN; SELECT * FROM t LIMIT 1");
    expect(inSqlite(path)).toBe("0");
    expect(db.prepare("SELECT a FROM t WHERE rowid = 100").pluck().get()).toBe(0);
    expect(inSqlite(path, "UPDATE t SET a = 1; PRAGMA wal_checkpoint")).toBe("200");
    expect(() => sumOf(db)).toThrow(failure("SQLITE_BUSY_SNAPSHOT"));
    if (db.inTransaction) db.exec("ROLLBACK");
    expect(sumOf(db)).toBe(200);
    db.exec("UPDATE t SET a = 2").close();
    expect(inSqlite(path)).toBe("400");
  });

  test("a commit that changes neither the size nor the time of the log is seen", async () => {
    const path = newFile("PRAGMA journal_mode = WAL");
    await runningSqlite(path, "UPDATE t SET a = 1; PRAGMA wal_checkpoint");
    const db = open(path);
    fs.utimesSync(`${path}-wal`, 1, 1);
    expect(sumOf(db)).toBe(200);
    expect(inSqlite(path, "UPDATE t SET a = 2 WHERE rowid = 1")).toBe("201");
    fs.utimesSync(`${path}-wal`, 1, 1);
    expect(sumOf(db)).toBe(201);
  });

  test.each(["DELETE", "WAL"])("closing a file leaves the locks of a SQLite in this process (%s)", (mode) => {
    const path = newFile(`PRAGMA journal_mode = ${mode}`);
    const descriptors = () =>
      fs.readdirSync("/proc/self/fd").filter((name) => {
        return fs.statSync(`/proc/self/fd/${name}`, { throwIfNoEntry: false })?.ino === fs.statSync(path).ino;
      });
    const sqlite = new DatabaseSync(path);
    sqlite.exec("BEGIN; UPDATE t SET a = 1");
    for (let round = 0; round < 5; round++) open(path).exec(`BEGIN; ${SUM}`).close();
    expect(descriptors()).toHaveLength(2);
    expect(inSqlite(path, "UPDATE t SET a = 2")).toBe("database is locked");
    sqlite.exec("COMMIT");
    sqlite.close();
    open(path).close();
    expect(descriptors()).toEqual([]);
    expect(inSqlite(path)).toBe("200");
  });
});
