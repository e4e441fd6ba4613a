import { expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { restricted, rows } from "./restricted.ts";

const owner = new Database().exec(`
  CREATE TABLE open(id INTEGER PRIMARY KEY AUTOINCREMENT, a);
  CREATE TABLE closed(a); CREATE INDEX closed_by_a ON closed(a);
  CREATE TABLE __drizzle_migrations(hash); CREATE TABLE _cf_quire_migrations(name); CREATE TABLE _cf_quire_dropped_open(a);
  CREATE VIEW summary AS SELECT count(*) FROM closed;
  CREATE TRIGGER copy AFTER INSERT ON open BEGIN INSERT INTO closed VALUES (new.a); END;
  INSERT INTO open(a) VALUES (1); ANALYZE`);

function expectRefused(database: Database, sql: string) {
  // What the owner has compiled must not serve a caller with fewer rights.
  owner.prepare(sql);
  expect(() => database.exec(sql)).toThrow(expect.objectContaining({ code: "SQLITE_AUTH" }));
}

test.each([
  "SELECT * FROM closed",
  "SELECT count(*) FROM main.CLOSED",
  "SELECT 1 IN closed",
  "SELECT (SELECT a FROM closed) FROM open",
  "WITH open AS (SELECT * FROM closed) SELECT * FROM open",
  "WITH closed AS (SELECT 1) DELETE FROM closed",
  "INSERT INTO open(a) SELECT a FROM closed",
  "UPDATE open SET a = closed.a FROM closed",
  "DELETE FROM open RETURNING (SELECT a FROM closed)",
  "INSERT INTO closed VALUES (1)",
  "UPDATE closed SET a = 1",
  "EXPLAIN SELECT * FROM closed",
  "PRAGMA table_info(closed)",
  "PRAGMA index_xinfo(closed_by_a)",
  "PRAGMA table_list",
  "SELECT * FROM pragma_table_info('clo' || 'sed')",
])("a list of tables refuses %s", (sql) => {
  expectRefused(restricted(owner, { tables: ["open", "summary"] }), sql);
});

test("a listed view and a trigger use tables that are not listed, and the schema shows only those that are", () => {
  const caller = restricted(owner, { tables: ["open", "summary"] }).exec("BEGIN; INSERT INTO open(a) VALUES (2)");
  expect(rows(caller, "SELECT * FROM summary")).toEqual([[2]]);
  expect(rows(caller, "SELECT name FROM sqlite_schema")).toEqual([["open"], ["summary"], ["copy"]]);
  expect(rows(caller, "SELECT name FROM pragma_table_info('open')")).toEqual([["id"], ["a"]]);
  caller.close();
});

test.each([
  "CREATE TABLE t(a)",
  "CREATE TEMP TABLE open(a)",
  "CREATE TEMP VIEW v AS SELECT * FROM closed",
  "CREATE TEMP TRIGGER t AFTER DELETE ON open BEGIN DELETE FROM closed; END",
  "CREATE TEMP TABLE copy AS SELECT * FROM closed",
  "EXPLAIN CREATE TABLE copy AS SELECT * FROM closed",
  "CREATE UNIQUE INDEX i ON closed(a)",
  "ALTER TABLE closed RENAME TO free",
  "DROP TABLE closed",
  "ANALYZE",
  "REINDEX",
  "VACUUM",
  "ATTACH ':memory:' AS other",
  "SELECT * FROM sqlite_stat1",
  "SELECT * FROM SQLITE_SEQUENCE",
  "DELETE FROM sqlite_sequence",
  "DELETE FROM __drizzle_migrations",
  "DELETE FROM _cf_quire_migrations",
  "SELECT * FROM _cf_quire_dropped_open",
  "PRAGMA writable_schema = ON",
  "PRAGMA foreign_keys = OFF",
  "PRAGMA foreign_keys = 256",
  "PRAGMA defer_foreign_keys = OFF",
  "PRAGMA ignore_check_constraints = ON",
  "PRAGMA case_sensitive_like = ON",
  "PRAGMA recursive_triggers = ON",
  "PRAGMA user_version = 1",
  "PRAGMA integrity_check",
  "PRAGMA optimize",
  "SELECT * FROM pragma_foreign_key_check",
  "SELECT * FROM pragma_page_count",
])("write access refuses %s", (sql) => {
  expectRefused(restricted(owner, {}), sql);
});

test.each(["INSERT INTO open(a) VALUES (1)", "UPDATE open SET a = 1 WHERE 0", "DELETE FROM open", "BEGIN IMMEDIATE"])(
  "read access refuses %s",
  (sql) => expectRefused(restricted(owner, { mayWrite: false }), sql),
);

test("read access has transactions and the PRAGMAs that clients send", () => {
  const caller = restricted(owner, { mayWrite: false }).exec("PRAGMA foreign_keys = ON; BEGIN; SAVEPOINT s");
  expect(rows(caller, "SELECT a, user_version FROM open, pragma_user_version")).toEqual([[1, 0]]);
  expect(caller.exec("RELEASE s; COMMIT").inTransaction).toBe(false);
});
