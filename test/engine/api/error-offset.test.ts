import { expect, test } from "vitest";
import { connectionOf } from "../../../engine/api/database.ts";
import { Database, SqlError } from "../../../engine/index.ts";
import { guardRebuilds } from "../../../engine/rebuild/guard.ts";

/** The message of the script's failure, and the script from the error's offset on. */
function fault(db: Database, sql: string) {
  try {
    db.exec(sql);
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    return [error.message, error.offset === undefined ? undefined : sql.slice(error.offset)];
  }
  throw new Error("nothing was thrown");
}

const open = () => new Database().exec("CREATE TABLE t(a); CREATE VIEW sound AS SELECT a FROM t");

test.each([
  "SELECT 1; SELECT a, nope FROM sound",
  "CREATE TABLE u(a CHECK (nope > 0))",
  "CREATE INDEX i ON t(a) WHERE nope",
  "ALTER TABLE t ADD CHECK (nope > 0)",
  "CREATE TABLE u AS SELECT nope FROM t",
])("the offset counts in the caller's text: %s", (sql) => {
  expect(fault(open(), sql)).toEqual(["no such column: nope", sql.slice(sql.indexOf("nope"))]);
});

test.each([
  ["CREATE VIEW v AS SELECT nope FROM t", "SELECT * FROM v"],
  ["CREATE VIEW v AS SELECT nope FROM t", "PRAGMA table_info(v)"],
  ["CREATE TRIGGER r AFTER INSERT ON t BEGIN SELECT nope; END", "INSERT INTO t VALUES (1)"],
  ["CREATE TRIGGER r AFTER DELETE ON t WHEN nope BEGIN SELECT 1; END", "DELETE FROM t"],
])("a fault in a view or trigger has no offset: %s; %s", (definition, sql) => {
  expect(fault(open().exec(definition), sql)).toEqual(["no such column: nope", undefined]);
});

test.each([
  ["CREATE TABLE u(a CHECK (mine(a)))", "no such function: mine"],
  ["CREATE TABLE u(a, b AS (mine(a)) STORED)", "no such function: mine"],
  ["CREATE TABLE u(a); CREATE INDEX i ON u(mine(a))", "no such function: mine"],
  ["CREATE TABLE u(a, b DEFAULT (mine(1)))", "unknown function: mine()"],
])("a fault in a stored expression has no offset: %s", (definition, message) => {
  const author = new Database().function("mine", { deterministic: true }, (value) => value).exec(definition);
  expect(fault(new Database(author.serialize()), "INSERT INTO u(a) VALUES (1)")).toEqual([message, undefined]);
});

test("a fault in a copy that the rebuild guard has rewritten has no offset", () => {
  const db = open();
  guardRebuilds(connectionOf(db));
  db.exec("BEGIN; CREATE TABLE __new_t(a)");
  expect(fault(db, "INSERT INTO __new_t SELECT a FROM t WHERE nope")).toEqual(["no such column: nope", undefined]);
});
