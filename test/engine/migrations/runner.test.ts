import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { sha256 } from "../../../engine/bytes/sha256.ts";
import { Database, MigrationError, migrate, migrationHistory } from "../../../engine/index.ts";
import { apply, REBUILD, rows, shop } from "./shop.ts";

const FIRST = { name: "0001", sql: "CREATE TABLE t (a);\nINSERT INTO t VALUES (1);\n" };
const SECOND = { name: "0002", sql: "INSERT INTO t VALUES (2)" };
const THIRD = { name: "0003", sql: "INSERT INTO t VALUES (3)" };

const hash = (text: string) => createHash("sha256").update(text).digest("hex");
const values = (database: Database) => rows(database, "SELECT a FROM t").flat();
const names = (database: Database) => migrationHistory(database).map(({ name }) => name);

test("each migration runs once, and a call with nothing pending writes nothing", () => {
  const database = new Database();
  migrate(database, [FIRST]);
  expect(migrate(database, [FIRST, SECOND])).toMatchObject({ applied: [{ name: "0002" }], alreadyApplied: ["0001"] });
  const reader = database.connect({ readonly: true });
  expect(migrate(reader, [FIRST, SECOND])).toEqual({ dryRun: false, applied: [], alreadyApplied: ["0001", "0002"] });
  expect(values(database)).toEqual([1, 2]);
  expect(migrationHistory(database)[1]).toMatchObject({
    checksum: hash(SECOND.sql),
    tables: [{ name: "t", rowsAfter: 2 }],
  });
});

test("a failure undoes the whole call, and names the migration and the line", () => {
  const database = new Database();
  const failing = { name: "bad", sql: "INSERT INTO t VALUES (9);\r\nSELECT missing" };
  const expected = { reason: "failed", migration: "bad", line: 2, code: "SQLITE_ERROR" };
  expect(() => migrate(database, [FIRST, failing])).toThrow(expect.objectContaining(expected));
  expect(rows(database, "SELECT * FROM sqlite_schema")).toEqual([]);
});

test("a comment ends with its line where lines end in a bare carriage return", () => {
  const database = new Database();
  migrate(database, [
    { name: "0001", sql: "CREATE TABLE t (a);\r-- The first row\rINSERT INTO t VALUES (1);\r" },
    { name: "0002", sql: "INSERT INTO t VALUES ('a\rb')" },
  ]);
  expect(values(database)).toEqual([1, "a\rb"]);
  expect(() => migrate(database, [{ name: "0003", sql: "-- Wrong\rSELECT missing" }])).toThrow("failed at line 2");
});

test("a changed text is refused before anything runs, and other line ends are no change", () => {
  const database = new Database();
  migrate(database, [FIRST]);
  const changed = () => migrate(database, [SECOND, { ...FIRST, sql: FIRST.sql.replace("1", "7") }]);
  expect(changed).toThrow(MigrationError);
  expect(changed).toThrow(expect.objectContaining({ reason: "changed", migration: "0001" }));
  for (const sql of [
    FIRST.sql.replaceAll("\n", "\r\n"),
    FIRST.sql.replaceAll("\n", "\r"),
    `\ufeff${FIRST.sql.trim()}`,
  ]) {
    expect(migrate(database, [{ ...FIRST, sql }]).applied).toEqual([]);
  }
  expect(values(database)).toEqual([1]);
});

test("one that arrives out of order is applied, with a warning", () => {
  const database = new Database();
  migrate(database, [FIRST, THIRD]);
  expect(migrate(database, [FIRST, SECOND, THIRD]).applied[0].warnings).toEqual([
    expect.stringContaining("out of order"),
  ]);
  expect([values(database), names(database)]).toEqual([
    [1, 3, 2],
    ["0001", "0003", "0002"],
  ]);
});

test("a dry run reports what a real one does, and leaves the file as it was", () => {
  const database = shop();
  const before = Buffer.from(database.serialize());
  const migrations = [{ name: "rebuild", sql: REBUILD }, FIRST, SECOND];
  const dry = migrate(database, migrations, { dryRun: true });
  expect(before.equals(database.serialize())).toBe(true);
  expect(dry).toEqual({ ...migrate(database, migrations), dryRun: true });
});

test("the report follows each table and column through renames and rebuilds", () => {
  const database =
    new Database().exec(`CREATE TABLE a (x, y, z); CREATE TABLE b (p, q); CREATE TABLE c (r); CREATE TABLE d (s);
    CREATE INDEX on_b ON b (p); INSERT INTO a VALUES (1, 2, 3), (4, 5, 6); INSERT INTO c VALUES (1)`);
  const { tables, objects, warnings } = apply(
    database,
    `ALTER TABLE a RENAME TO e; ALTER TABLE e RENAME x TO w;
    CREATE TABLE n (w, why TEXT, v); INSERT INTO n (w, why) SELECT w, CAST(y AS TEXT) FROM e WHERE w = 1;
    DROP TABLE e; ALTER TABLE n RENAME TO e;
    ALTER TABLE b DROP q; ALTER TABLE b ADD q; DROP INDEX on_b; DROP TABLE c; CREATE TABLE a (k); CREATE VIEW v AS SELECT 1`,
  );
  const lines = tables.map(
    (table) =>
      `${table.previousName}>${table.name} ${table.action} ${table.rowsBefore}>${table.rowsAfter}: ` +
      table.columns.map((column) => `${column.previousName}>${column.name} ${column.action}`).join(", "),
  );
  expect(lines.sort()).toEqual([
    "a>e rebuilt 2>1: x>w renamed, y>why changed, null>v added, z>null dropped",
    "b>b altered 0>0: p>p kept, null>q added, q>null dropped",
    "c>null dropped 1>0: r>null dropped",
    "null>a created 0>0: null>k added",
  ]);
  expect(objects).toEqual([
    { type: "index", name: "on_b", action: "dropped" },
    { type: "view", name: "v", action: "created" },
  ]);
  expect(warnings).toEqual([
    'Column "z" of "a" is dropped with its values. If it was to become "v", rename it in a migration of its own.',
    'Table "e" has fewer rows after its rebuild: 1 of 2.',
    'Table "c" is dropped with its rows (1).',
  ]);
});

test("the report counts the rows that cascades and triggers change", () => {
  const { tables } = apply(shop(), "DELETE FROM users WHERE id = 1");
  const counts = tables.map(({ name, rowsBefore, rowsAfter }) => [name, rowsBefore, rowsAfter]);
  expect(counts).toEqual([
    ["users", 3, 2],
    ["posts", 2, 1],
    ["log", 0, 1],
  ]);
});

test("a script's PRAGMAs and TEMP objects end with it, and the caller's stay", () => {
  const database = new Database().exec("CREATE TEMP TABLE mine (a)");
  const sql = "PRAGMA foreign_keys = OFF; PRAGMA legacy_alter_table = ON; CREATE TEMP TABLE copy (a)";
  migrate(
    database,
    ["one", "two"].map((name) => ({ name, sql })),
  );
  expect(rows(database, "SELECT * FROM pragma_foreign_keys, pragma_legacy_alter_table")).toEqual([[1, 0]]);
  expect(rows(database, "SELECT name FROM sqlite_temp_schema")).toEqual([["mine"]]);
});

test("inside the caller's transaction, a failure undoes only its own work", () => {
  const database = new Database().exec("CREATE TABLE t (a); BEGIN; INSERT INTO t VALUES (1)");
  expect(() => migrate(database, [SECOND, FIRST])).toThrow("already exists");
  migrate(database, [THIRD]);
  expect([values(database), database.inTransaction, names(database.exec("ROLLBACK"))]).toEqual([[1, 3], true, []]);
});

test("what Drizzle's migrator or D1 has applied is not applied again", () => {
  const database = new Database().exec(`CREATE TABLE t (a);
    CREATE TABLE __drizzle_migrations (hash); INSERT INTO __drizzle_migrations VALUES ('${hash(FIRST.sql)}');
    CREATE TABLE d1_migrations (name); INSERT INTO d1_migrations VALUES ('0002.sql')`);
  expect(migrate(database, [FIRST, SECOND, THIRD]).alreadyApplied).toEqual(["0001", "0002"]);
  expect(values(database)).toEqual([3]);
});

test.each([
  [[FIRST, FIRST], "two migrations are named 0001"],
  [[{ name: "", sql: "" }], "not empty"],
  [[{ name: "a" }], "two strings"],
  [undefined, "an array"],
])("%j is refused", (migrations, reason) => {
  expect(() => migrate(new Database(), migrations as never)).toThrow(reason);
});

test("the checksum is SHA-256, at every length around a block's end", () => {
  const texts = Array.from({ length: 140 }, (_, length) => "é".padEnd(length, "x"));
  expect(texts.map(sha256)).toEqual(texts.map(hash));
});
