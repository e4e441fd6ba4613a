import { expect, test } from "vitest";
import { complete, Database, migrate, splitStatements } from "../../../../engine/index.ts";

const TABLES = "CREATE TABLE t(id INTEGER PRIMARY KEY, a, b); CREATE TABLE other(a)";
const STEPS = `WITH w AS (SELECT t.a AS a FROM t) INSERT INTO t(a) SELECT a FROM w WHERE :a ON CONFLICT DO UPDATE SET a = excluded.a;
  DELETE FROM other WHERE a IN (SELECT a FROM t); UPDATE t SET a = :a WHERE t.a > 0 RETURNING a;`;
const FUNCTION = `CREATE FUNCTION f(a INTEGER) BEGIN ${STEPS} END`;

const withFunction = () => new Database().exec(`${TABLES}; ${FUNCTION}`);
const stored = (database: Database) =>
  database.prepare("SELECT sql FROM _cf_quire_schema WHERE type = 'function'").pluck().all();
const run = (database: Database, sql: string) => migrate(database, [{ name: "m", sql }]).applied[0];

test("a function is created, kept, replaced and dropped, inside transactions too", () => {
  const database = withFunction();
  expect(() => database.exec("CREATE FUNCTION F() BEGIN SELECT 1; END")).toThrow("function F already exists");
  database.exec("CREATE FUNCTION IF NOT EXISTS f() BEGIN SELECT 1; END; BEGIN; DROP FUNCTION f; ROLLBACK");
  expect(stored(database)).toEqual([FUNCTION]);
  database.exec(
    "create or replace function public.f() security invoker begin atomic values (1); end; GRANT ALL ON FUNCTION f TO a",
  );
  expect(stored(database)).toEqual(["CREATE FUNCTION f() security invoker begin atomic values (1); end"]);
  database.exec("DROP FUNCTION IF EXISTS missing, f(integer)");
  expect(database.prepare("SELECT * FROM _cf_quire_schema").all()).toEqual([]);
  expect(() => database.exec("DROP FUNCTION f")).toThrow("no such function: f");
});

test.each([
  ["g() BEGIN SELECT * FROM missing; END", "no such table: main.missing"],
  ['g() BEGIN SELECT "nope" FROM t; END', "no such column"],
  ["g() BEGIN INSERT INTO t VALUES (1); END", "3 columns but 1 values"],
  ["g(a) BEGIN SELECT :b; END", "no such parameter: :b"],
  ["g(a) BEGIN SELECT ?; END", "cannot use ?"],
  ["g(a, A) BEGIN SELECT 1; END", "duplicate parameter name"],
  ["g(a DEFAULT (SELECT b FROM t)) BEGIN SELECT 1; END", "subquery"],
  ["g(a DEFAULT b) BEGIN SELECT 1; END", "no such column: b"],
  ["g() BEGIN DROP TABLE t; END", "only SELECT, INSERT, UPDATE and DELETE"],
  ["g() BEGIN SELECT 1; COMMIT; END", "only SELECT, INSERT, UPDATE and DELETE"],
  ["g() BEGIN SELECT 1;", "ends with END"],
  ["g() BEGIN SELECT RAISE(IGNORE); END", "RAISE(IGNORE)"],
  ["g() RETURNS int AS 'SELECT 1'", "a function is written as"],
  ["temp.g() BEGIN SELECT 1; END", "only in the main database"],
  ["sqlite_g() BEGIN SELECT 1; END", "reserved"],
])("CREATE FUNCTION %s is refused", (rest, message) => {
  expect(() => withFunction().exec(`CREATE FUNCTION ${rest}`)).toThrow(message);
});

test("renames are followed in every clause, and leave parameters and other tables' columns alone", () => {
  const database = withFunction().exec("ALTER TABLE t RENAME a TO z; ALTER TABLE t RENAME TO u");
  expect(stored(database)).toEqual([
    `CREATE FUNCTION f(a INTEGER) BEGIN WITH w AS (SELECT "u".z AS a FROM "u") INSERT INTO "u"(z) SELECT a FROM w WHERE :a ON CONFLICT DO UPDATE SET z = excluded.z;
  DELETE FROM other WHERE a IN (SELECT z FROM "u"); UPDATE "u" SET z = :a WHERE "u".z > 0 RETURNING z; END`,
  ]);
});

test.each([
  "ALTER TABLE t DROP a",
  "DROP TABLE other",
  "CREATE TABLE n(id INTEGER PRIMARY KEY, b); INSERT INTO n SELECT id, b FROM t; DROP TABLE t; ALTER TABLE n RENAME TO t",
])("a migration that would break a function is refused: %s", (sql) => {
  expect(() => run(withFunction(), sql)).toThrow("error in function f");
  expect(run(withFunction(), `${sql}; DROP FUNCTION f`).objects).toEqual([
    { type: "function", name: "f", action: "dropped" },
  ]);
});

test("outside a migration, a column that a function uses cannot be dropped, and another can", () => {
  const database = withFunction().exec("ALTER TABLE t DROP b");
  expect(() => database.exec("ALTER TABLE t DROP a")).toThrow("error in function f after drop column");
});

test.each([
  "CREATE TABLE n(id INTEGER PRIMARY KEY, a TEXT); INSERT INTO n SELECT id, a FROM t; DROP TABLE t; ALTER TABLE n RENAME TO t",
  "ALTER TABLE t RENAME TO aside; CREATE TABLE t(id INTEGER PRIMARY KEY, a TEXT); INSERT INTO t SELECT id, a FROM aside; DROP TABLE aside",
  "ALTER TABLE t ALTER a TYPE TEXT",
])("a rebuild keeps a function on its table: %s", (sql) => {
  const database = withFunction();
  run(database, sql);
  expect(stored(database).map((text) => `${text}`.replaceAll('"', ""))).toEqual([FUNCTION]);
});

test("a script is split at the END of a function, unless the function has no BEGIN", () => {
  const replacing = "CREATE OR REPLACE FUNCTION g() BEGIN SELECT CASE 1 WHEN 1 THEN 2 END; END;";
  const statements = [
    `${FUNCTION};`,
    replacing,
    "CREATE FUNCTION h() AS 'a';",
    "BEGIN;",
    "CREATE TABLE function(begin);",
    "END;",
  ];
  expect(splitStatements(statements.join("\n"))).toEqual(statements);
  expect([complete(replacing), complete(replacing.slice(0, -" END;".length))]).toEqual([true, false]);
});
