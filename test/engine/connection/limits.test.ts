import { describe, expect, test } from "vitest";
import { type Commit, Database, type Limits, SqlError } from "../../../engine/index.ts";
import { MemoryStore } from "../../../engine/store/memory-store.ts";
import { failure } from "../api/failure.ts";

const column = (db: Database, sql: string) => db.prepare(sql).pluck().all();
const limited = (limits: Partial<Limits>) => new Database(undefined, { limits }).exec("CREATE TABLE t(a)");

describe("limits", () => {
  test("steps are counted for each statement, and running out undoes only that one", () => {
    const db = limited({ steps: 10_000 }).exec("BEGIN");
    const fill = db.prepare("INSERT INTO t SELECT value FROM generate_series(1, ?)");
    for (let round = 0; round < 20; round++) fill.run(500);
    expect(failure(() => fill.run(1e9))).toBe("SQLITE_INTERRUPT: statement exceeds the limit of 10000 steps");
    expect([db.inTransaction, column(db, "SELECT max(rowid) FROM t")]).toEqual([true, [10_000]]);
  });

  test("a value's length counts in bytes, bound or computed, and its refusal keeps the transaction", () => {
    const db = limited({ valueLength: 100 }).exec("BEGIN");
    const insert = db.prepare("INSERT INTO t VALUES (?)");
    insert.run("é".repeat(50));
    for (const work of [
      () => insert.run(`${"é".repeat(50)}x`),
      () => insert.run(new Uint8Array(101)),
      () => db.exec("INSERT INTO t VALUES (zeroblob(101))"),
    ]) {
      expect(failure(work)).toBe("SQLITE_TOOBIG: string or blob too big");
    }
    expect([db.inTransaction, column(db, "SELECT count(*) FROM t")]).toEqual([true, [1]]);
  });

  test("the length of SQL counts for each statement of a script", () => {
    const db = limited({ sqlLength: 20 }).exec("SELECT 123456789012;".repeat(5));
    expect(failure(() => db.exec("SELECT 1234567890123;"))).toMatch(/^SQLITE_TOOBIG: .* 20 characters/);
  });

  test("running out of stack or of string length is a SQL error", () => {
    const endless = (): number => endless() + 1;
    const db = limited({}).function("deep", endless);
    db.function("long", () => "x".repeat(2 ** 31));
    expect(failure(() => db.exec("SELECT deep()"))).toBe("SQLITE_TOOBIG: statement is nested too deeply");
    expect(failure(() => db.exec("SELECT long()"))).toBe("SQLITE_TOOBIG: string or blob too big");
  });

  test("trigger depth and attached databases", () => {
    const db = limited({ triggerDepth: 5, attached: 1 }).exec(`
      PRAGMA recursive_triggers = ON; ATTACH '' AS one;
      CREATE TRIGGER down AFTER INSERT ON t WHEN new.a > 1 BEGIN INSERT INTO t VALUES (new.a - 1); END;
      INSERT INTO t VALUES (5);
    `);
    expect(failure(() => db.exec("INSERT INTO t VALUES (7)"))).toMatch(/too many levels of trigger recursion/);
    expect(failure(() => db.exec("ATTACH '' AS two"))).toMatch(/too many attached databases - max 1/);
  });
});

describe("a store that cannot commit", () => {
  class FullStore extends MemoryStore {
    full = false;

    override commit(commit: Commit) {
      if (this.full) throw new SqlError("database or disk is full", "SQLITE_FULL");
      super.commit(commit);
    }
  }

  test.each([
    "INSERT INTO t VALUES (2)",
    "DROP TABLE t",
    "PRAGMA page_size = 512; VACUUM",
    "BEGIN; INSERT INTO scratch VALUES (1); DROP TABLE t; CREATE TABLE t(b); COMMIT",
  ])("leaves everything as it was after %s", (sql) => {
    const store = new FullStore();
    const db = new Database(store).exec("CREATE TABLE t AS SELECT 1 AS a; CREATE TEMP TABLE scratch(a)");
    store.full = true;
    expect(failure(() => db.exec(sql))).toMatch(/^SQLITE_FULL/);
    store.full = false;
    expect([db.inTransaction, column(db, "SELECT a FROM t UNION ALL SELECT a FROM scratch")]).toEqual([false, [1]]);
    expect(column(db.connect().exec("INSERT INTO t VALUES (3)"), "SELECT a FROM t")).toEqual([1, 3]);
  });
});
