import { describe, expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { failure } from "../api/failure.ts";

const column = (db: Database, sql: string) => db.prepare(sql).pluck().all();

function open() {
  const db = new Database().exec("CREATE TABLE t(a UNIQUE); CREATE TABLE log(a); INSERT INTO t VALUES (1), (2), (3)");
  return db.function("run", (sql) => void db.exec(sql));
}

function paused(db: Database, sql = "SELECT a FROM t ORDER BY a") {
  const rows = db.prepare(sql).pluck().iterate();
  rows.next();
  return rows;
}

describe("while an iterator is open", () => {
  test("the same statement runs again beside it", () => {
    const query = open().prepare("SELECT a FROM t WHERE a >= ?").pluck();
    const pairs = [];
    for (const a of query.iterate(2)) for (const b of query.iterate(3)) pairs.push([a, b, query.get(1)]);
    expect(pairs).toEqual([
      [2, 3, 1],
      [3, 3, 1],
    ]);
  });

  test("writes commit at once, and the iterator goes on from its place", () => {
    const db = open();
    const rows = paused(db);
    db.exec("DELETE FROM t WHERE a < 3; INSERT INTO t SELECT value FROM generate_series(4, 2000)");
    expect(column(db.connect(), "SELECT count(*) FROM t")).toEqual([1998]);
    expect([...rows]).toEqual(Array.from({ length: 1998 }, (_, index) => index + 3));
  });

  test("it outlives a commit, and a rollback that changes no schema", () => {
    const db = open().exec("BEGIN");
    const rows = paused(db);
    db.exec("COMMIT; BEGIN; DELETE FROM t WHERE a = 2; ROLLBACK");
    expect([...rows]).toEqual([2, 3]);
  });

  test.each(["ROLLBACK", "ROLLBACK TO s"])("%s of a schema change aborts it", (rollback) => {
    const db = open().exec("SAVEPOINT s; CREATE TABLE u AS SELECT * FROM t");
    const rows = paused(db, "SELECT a FROM u");
    db.exec(rollback);
    expect(failure(() => rows.next())).toBe("SQLITE_ABORT_ROLLBACK: abort due to ROLLBACK");
    expect(rows.next().done).toBe(true);
  });

  test("DROP, VACUUM and DETACH wait until it is closed", () => {
    const db = open().exec("ATTACH '' AS unused; ATTACH '' AS aux; CREATE TABLE aux.u AS SELECT * FROM t");
    const rows = paused(db, "SELECT (SELECT a FROM u WHERE u.a = t.a) FROM t");
    expect(failure(() => db.exec("DROP TABLE t"))).toBe("SQLITE_LOCKED: database table is locked");
    expect(failure(() => db.exec("VACUUM"))).toBe("SQLITE_ERROR: cannot VACUUM - SQL statements in progress");
    expect(failure(() => db.exec("DETACH aux"))).toBe("SQLITE_ERROR: database aux is locked");
    db.exec("DETACH unused");
    expect(rows.next().value).toBe(2);
    rows.return?.();
    expect(column(db.exec("DROP TABLE t; VACUUM; DETACH aux"), "SELECT name FROM sqlite_schema")).toEqual(["log"]);
  });

  test("another connection's commit is not seen by it", () => {
    const db = open();
    const rows = paused(db);
    db.connect().exec("DROP TABLE t; VACUUM");
    expect([...rows]).toEqual([2, 3]);
  });
});

describe("inside a function", () => {
  test("a statement can call itself", () => {
    const db = new Database();
    db.function("factorial", (n) => query.get(n));
    const query = db.prepare("SELECT CASE WHEN ?1 < 2 THEN 1 ELSE factorial(?1 - 1) * ?1 END").pluck();
    expect(query.get(10)).toBe(3628800);
    expect(failure(() => query.get(1e6))).toBe("SQLITE_TOOBIG: statement is nested too deeply");
    expect(query.get(5)).toBe(120);
    expect(db.exec("VACUUM").close().open).toBe(false);
  });

  test.each(["", "BEGIN"])("writes stand or fall with the write that called it (%s)", (begin) => {
    const db = open().exec(begin);
    const logged = "coalesce(run('INSERT INTO log VALUES (' || column1 || ')'), column1)";
    expect(failure(() => db.exec(`INSERT INTO t SELECT ${logged} FROM (VALUES (7), (1))`))).toMatch(/UNIQUE/);
    expect(db.prepare(`INSERT INTO t SELECT ${logged} FROM (VALUES (8), (9))`).run().changes).toBe(2);
    expect(column(db, "SELECT a FROM log")).toEqual([8, 9]);
  });

  test("a failed write undoes only itself", () => {
    const db = open();
    db.function("attempt", (sql) => failure(() => db.exec(sql)));
    db.exec("INSERT INTO log VALUES ('before'), (attempt('INSERT INTO t VALUES (5), (1)'))");
    expect(column(db, "SELECT count(*) FROM log UNION ALL SELECT count(*) FROM t")).toEqual([2, 3]);
  });

  test.each(["COMMIT", "SAVEPOINT x", "RELEASE s"])("%s is refused during a write", (sql) => {
    const db = open().exec("SAVEPOINT s");
    expect(failure(() => db.exec(`INSERT INTO log VALUES (run('${sql}'))`))).toMatch(/^SQLITE_BUSY: .* in progress/);
    expect(db.inTransaction).toBe(true);
  });

  test.each(["ROLLBACK", "ROLLBACK TO s"])("%s aborts the write that called it", (sql) => {
    const db = open().exec("SAVEPOINT s; DELETE FROM t WHERE a = 3");
    const update = `UPDATE t SET a = iif(a = 2, run('${sql}'), -a)`;
    expect(failure(() => db.exec(update))).toBe("SQLITE_ABORT_ROLLBACK: abort due to ROLLBACK");
    expect(column(db.exec("INSERT INTO t VALUES (4)"), "SELECT a FROM t")).toEqual([1, 2, 3, 4]);
  });

  test("the connection cannot be closed", () => {
    const db = open();
    db.function("shut", () => void db.close());
    expect(failure(() => db.exec("SELECT shut()"))).toMatch(/cannot be closed/);
    expect(db.open).toBe(true);
  });
});
