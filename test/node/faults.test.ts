import { createHash } from "node:crypto";
import { realpathSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { Database, PageCache } from "../../engine/index.ts";
import { FileStore } from "../../node/file-store.ts";
import { Random } from "../support/random.ts";
import { scratchFolders } from "../support/scratch-folder.ts";
import { copyDatabase, failure, fill, withSqlite } from "./real-sqlite.ts";
import { diskFailure, SimulatedDisk } from "./simulated-disk.ts";

/** Power cuts tried at each call to the disk. */
const CUTS = Number(process.env.QUIRE_FAULT_CUTS ?? 3);
const TABLE = `PRAGMA page_size = 1024; CREATE TABLE t(a, b); CREATE INDEX i ON t(a); ${fill("t", 60, 300)}`;
const CHANGE = `BEGIN; UPDATE t SET b = upper(b) WHERE a % 20 = 0; ${fill("t", 10, 700)} COMMIT`;

/** Real SQLite runs `before` and is killed. Then we run `change`. */
const SCENARIOS = [
  { name: "the first commit", before: "", change: `BEGIN; ${TABLE} COMMIT` },
  { name: "a commit that grows the file", before: TABLE, change: CHANGE },
  { name: "a VACUUM that shrinks it", before: `${TABLE} DELETE FROM t WHERE a > 9`, change: "VACUUM" },
  { name: "a change of page size", before: TABLE, change: "PRAGMA page_size = 8192; VACUUM" },
  { name: "a commit that spills", before: `${TABLE} PRAGMA page_size = 65536; VACUUM`, change: fill("t", 5, 40_000) },
  {
    name: "a commit on a write-ahead log",
    before: `${TABLE} PRAGMA journal_mode = WAL; DELETE FROM t WHERE a % 2`,
    change: CHANGE,
  },
  {
    name: "a commit on a kept journal",
    before: `PRAGMA journal_mode = PERSIST; ${TABLE} UPDATE t SET a = a + 1`,
    change: CHANGE,
  },
  {
    name: "a commit after recovering a hot journal",
    before: `${TABLE} PRAGMA cache_size = 2; BEGIN; UPDATE t SET b = upper(b) || 'x'`,
    change: CHANGE,
  },
];

const newFolder = scratchFolders();
const newPath = () => join(realpathSync(newFolder()), "data.db");

function openOn(path: string, disk = new SimulatedDisk(dirname(path))): Database {
  return new Database(new FileStore(path, "create", disk), { cache: new PageCache(300_000) });
}

/** A digest of all that a database holds, and whether it is sound. */
function contents(db: { prepare(sql: string): { all(): unknown[] } }): string {
  const tables = db.prepare("SELECT name FROM sqlite_schema").all();
  const queries = tables.length === 0 ? [] : ["PRAGMA page_size", "PRAGMA page_count", "SELECT * FROM t"];
  const digest = createHash("md5").update(JSON.stringify(queries.map((sql) => db.prepare(sql).all())));
  return `${JSON.stringify(db.prepare("PRAGMA integrity_check").all())} ${digest.digest("hex")}`;
}

/** What we find after recovering the files, which must be what SQLite finds in a copy of them. */
function recovered(path: string): string {
  const twin = copyDatabase(path, newPath());
  const db = openOn(path);
  const ours = contents(db);
  db.close();
  expect(withSqlite(twin, contents)).toBe(ours);
  expect(ours).toContain('"ok"');
  for (const used of [path, twin]) rmSync(dirname(used), { recursive: true });
  return ours;
}

describe.each(SCENARIOS)("$name", ({ before, change }) => {
  function prepare() {
    const source = newPath();
    const start = withSqlite(source, (sqlite) => {
      sqlite.exec(before);
      return copyDatabase(source, newPath());
    });
    const finished = copyDatabase(start, newPath());
    openOn(finished).exec(change).close();
    const [old, fresh] = [recovered(copyDatabase(start, newPath())), recovered(finished)];
    expect(fresh).not.toBe(old);
    return { start, old, fresh };
  }

  function afterPowerCut(disk: SimulatedDisk, random: Random): string {
    const path = newPath();
    disk.cutPower(dirname(path), random);
    return recovered(path);
  }

  test("is whole or absent after a power cut at any call, and durable once it returns", () => {
    const { start, old, fresh } = prepare();
    const random = new Random(10);
    const disk = new SimulatedDisk(dirname(start));
    const found = new Set<string>();
    disk.beforeChange = () => {
      for (let cut = 0; cut < CUTS; cut++) found.add(afterPowerCut(disk, random));
    };
    openOn(start, disk).exec(change).close();
    expect(found).toEqual(new Set([old, fresh]));
    for (let cut = 0; cut < 2 * CUTS; cut++) expect(afterPowerCut(disk, random)).toBe(fresh);
  });

  test.each(["once", "from then on"])("is whole or absent when each call in turn fails %s", (duration) => {
    const { start, old, fresh } = prepare();
    const random = new Random(11);
    // The last round is the first in which the call that should fail is never reached.
    for (let failing = 0, calls = 0; failing <= calls; failing++) {
      const path = copyDatabase(start, newPath());
      const disk = new SimulatedDisk(dirname(path));
      calls = 0;
      disk.beforeChange = () => {
        if (calls++ === failing || (duration !== "once" && calls > failing)) throw diskFailure();
      };
      const db = openOn(path, disk);
      let possible = [fresh];
      try {
        db.exec(change);
      } catch (error) {
        expect(error).toEqual(failure("SQLITE_IOERR_WRITE"));
        // A disk that dies at the very moment of commit cannot be told to go back.
        possible = duration === "once" ? [old] : [old, fresh];
      }
      disk.beforeChange = () => {};
      expect(possible).toContain(afterPowerCut(disk, random));
      if (db.inTransaction) db.exec("ROLLBACK");
      const seen = contents(db);
      expect(possible).toContain(seen);
      if (seen === old) db.exec(change);
      db.close();
      expect(recovered(path)).toBe(fresh);
    }
  });
});

test("a reader of the same store gets an error, never torn pages, after a commit and its rollback both fail", () => {
  const path = newPath();
  withSqlite(path, (sqlite) => sqlite.exec(TABLE));
  const disk = new SimulatedDisk(dirname(path));
  const writer = openOn(path, disk);
  const reader = writer.connect().exec("BEGIN; SELECT * FROM t LIMIT 1");
  const size = disk.facts(path)?.size;
  disk.beforeChange = () => {
    if (disk.facts(path)?.size !== size) throw diskFailure();
  };
  expect(() => writer.exec(CHANGE)).toThrow(failure("SQLITE_IOERR_WRITE"));
  disk.beforeChange = () => {};
  expect(() => reader.exec("SELECT * FROM t INDEXED BY i WHERE a > 0; PRAGMA integrity_check")).toThrow(
    failure("SQLITE_IOERR"),
  );
  reader.close();
  expect(writer.prepare("SELECT count(*) FROM t WHERE b = lower(b)").pluck().get()).toBe(60);
});
