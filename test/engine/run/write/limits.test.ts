import { expect, test } from "vitest";
import { Database } from "../../../../engine/index.ts";
import { engineOutcome, SideBySide } from "../../../support/oracle.ts";

test("writes that outgrow their memory change the same rows", () => {
  const pair = new SideBySide();
  const small = new Database(undefined, { limits: { workMemory: 4096 } });
  const script = [
    "CREATE TABLE t(a, b)",
    "CREATE TABLE w(a PRIMARY KEY, b) WITHOUT ROWID",
    "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 3000) INSERT INTO t SELECT i * 7919 % 3001, i FROM n",
    "INSERT INTO t SELECT -a, b FROM t",
    "CREATE UNIQUE INDEX by_a ON t(a)",
    "INSERT INTO w SELECT * FROM t",
    "UPDATE t SET b = b + 1 WHERE a > -2000 RETURNING a, b",
    "UPDATE t SET b = w.b * 2 FROM w WHERE w.a = t.a + 1",
    "UPDATE w SET a = a + 10000",
    "DELETE FROM t WHERE a % 3 = 0",
    "SELECT * FROM t UNION ALL SELECT * FROM w",
    "PRAGMA integrity_check",
  ];
  for (const sql of script) {
    const { expected } = pair.run(sql);
    expect(expected, sql).not.toHaveProperty("error");
    expect(engineOutcome(small, sql), sql).toEqual(expected);
  }
});

function countdown(triggerDepth: number): Database {
  return new Database(undefined, { limits: { triggerDepth } }).exec(`
    PRAGMA recursive_triggers = ON;
    CREATE TABLE t(n UNIQUE);
    CREATE TRIGGER again AFTER INSERT ON t WHEN new.n > 1 BEGIN INSERT INTO t VALUES (new.n - 1); END;`);
}

test("triggers nest as deep as the limit and no deeper", () => {
  const db = countdown(10);
  expect(() => db.exec("INSERT INTO t VALUES (11)")).toThrow("too many levels of trigger recursion");
  db.exec("INSERT INTO t VALUES (10)");
  expect(db.prepare("SELECT count(*) FROM t").pluck().get()).toBe(10);
});

test("a limit that the stack cannot reach still ends in a clean error", () => {
  const db = countdown(1_000_000).exec("BEGIN; INSERT INTO t VALUES (0)");
  expect(() => db.exec("INSERT INTO t VALUES (1000000)")).toThrow("too many levels of trigger recursion");
  db.exec("COMMIT");
  expect(db.prepare("SELECT n FROM t").pluck().all()).toEqual([0]);
  expect(db.pragma("integrity_check", { simple: true })).toBe("ok");
});

test("triggers that multiply run out of steps", () => {
  const db = new Database(undefined, { limits: { steps: 50_000 } }).exec(`
    PRAGMA recursive_triggers = ON;
    CREATE VIEW v AS SELECT 1 AS n;
    CREATE TRIGGER twice INSTEAD OF INSERT ON v WHEN new.n > 0 BEGIN
      INSERT INTO v VALUES (new.n - 1);
      INSERT INTO v VALUES (new.n - 1);
    END;`);
  expect(() => db.exec("INSERT INTO v VALUES (60)")).toThrow("exceeds the limit of 50000 steps");
});

test("a one-row write that fails inside a transaction changes nothing", () => {
  const db = new Database().exec(`
    CREATE TABLE t(id INTEGER PRIMARY KEY, a UNIQUE, b);
    CREATE INDEX computed ON t(abs(b));
    BEGIN;
    INSERT INTO t VALUES (1, 1, 1);`);
  expect(() => db.exec("INSERT INTO t VALUES (2, 2, -9223372036854775808)")).toThrow("integer overflow");
  expect(() => db.exec("UPDATE t SET a = 5, b = -9223372036854775808 WHERE id = 1")).toThrow("integer overflow");
  expect(() => db.exec("INSERT INTO t VALUES (3, 3, 3) RETURNING json('{')")).toThrow("malformed JSON");
  expect(db.prepare("SELECT * FROM t").raw().all()).toEqual([[1, 1, 1]]);
  expect(db.pragma("integrity_check", { simple: true })).toBe("ok");
});
