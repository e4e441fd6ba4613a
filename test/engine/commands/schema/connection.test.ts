import { constants, DatabaseSync } from "node:sqlite";
import { describe, expect, test } from "vitest";
import { Database } from "../../../../engine/index.ts";

const SETUP = `
  CREATE TABLE t(a, b, c CONSTRAINT filled NOT NULL); CREATE INDEX i ON t(a); CREATE VIEW v AS SELECT 1;
  CREATE TRIGGER r INSERT ON t BEGIN SELECT 1; END; CREATE TEMP TABLE s(a); CREATE INDEX si ON s(a);
  INSERT INTO t VALUES (1, 2, 3), (4, 5, 6)`;
const SCHEMAS = "SELECT sql FROM sqlite_schema UNION ALL SELECT sql FROM sqlite_temp_schema";

function prepared() {
  const db = new Database();
  db.exec(SETUP);
  return db;
}

const isAboutSchema = (action: string) => /^(create_|drop_|alter_|analyze|reindex)/.test(action);

function realQuestions(sql: string) {
  const real = new DatabaseSync(":memory:");
  real.exec(SETUP);
  const questions: unknown[] = [];
  real.setAuthorizer((code, first, second, database) => {
    const names = Object.entries(constants).filter(([, value]) => value === code);
    const action = names.map(([name]) => name.replace("SQLITE_", "").toLowerCase()).find(isAboutSchema);
    if (action && first !== "sqlite_stat1") questions.push([action, first, second, database]);
    return constants.SQLITE_OK;
  });
  real.exec(sql);
  real.close();
  return questions;
}

describe.each([
  "CREATE TABLE n(a UNIQUE)",
  "CREATE TEMP TABLE n AS SELECT 1",
  "CREATE VIEW n AS SELECT 1",
  "CREATE INDEX n ON s(a)",
  "CREATE TEMP TRIGGER n DELETE ON t BEGIN SELECT 1; END",
  "DROP TABLE t",
  "DROP VIEW v",
  "DROP INDEX si",
  "DROP TRIGGER r",
  "ALTER TABLE t RENAME TO n",
  "ALTER TABLE t RENAME a TO n",
  "ALTER TABLE t ADD n",
  "ALTER TABLE t DROP b",
  "ALTER TABLE t ALTER b SET NOT NULL",
  "ALTER TABLE t DROP CONSTRAINT filled",
  "ANALYZE t",
  "REINDEX i",
])("%s", (sql) => {
  test("asks the authorizer what SQLite asks", () => {
    const db = prepared();
    const questions: unknown[] = [];
    db.authorizer(({ action, first, second, database }) => {
      if (isAboutSchema(action)) questions.push([action, first ?? null, second ?? null, database ?? null]);
      return "allow";
    });
    db.exec(sql);
    expect(questions).toEqual(realQuestions(sql));
  });

  test("changes nothing when it is denied", () => {
    const db = prepared();
    const before = db.prepare(SCHEMAS).all();
    db.authorizer(({ action }) => (isAboutSchema(action) ? "deny" : "allow"));
    expect(() => db.exec(sql)).toThrow(expect.objectContaining({ code: "SQLITE_AUTH" }));
    expect(db.prepare(SCHEMAS).all()).toEqual(before);
  });
});

test.each(["DROP TABLE t", "DROP INDEX i", "ALTER TABLE t DROP b", "REINDEX"])("%s waits for a reader", (sql) => {
  const db = prepared();
  const rows = db.prepare("SELECT a, c FROM t WHERE a > 0").raw().iterate();
  expect(rows.next().value).toEqual([1, 3]);
  expect(() => db.exec(sql)).toThrow(expect.objectContaining({ code: "SQLITE_LOCKED" }));
  expect([...rows]).toEqual([[4, 6]]);
  db.exec(sql);
});

test("CREATE TABLE AS reads bound values", () => {
  const db = prepared();
  db.prepare("CREATE TABLE n AS SELECT a FROM t WHERE a > ?").run(1);
  expect(db.prepare("SELECT * FROM n").all()).toEqual([{ a: 4 }]);
});

// SQLite 3.53 spoils or refuses each of these, so it cannot be the oracle.
describe("a rename keeps the meaning of", () => {
  test("`excluded` in a trigger", () => {
    const db = new Database();
    db.exec(`
      CREATE TABLE kept(k PRIMARY KEY, v); CREATE TABLE inbox(v);
      CREATE TRIGGER r INSERT ON inbox BEGIN
        INSERT INTO kept VALUES (1, new.v) ON CONFLICT DO UPDATE SET v = excluded.v;
      END;
      ALTER TABLE kept RENAME TO latest; INSERT INTO inbox VALUES ('old'), ('new')`);
    expect(db.prepare("SELECT v FROM latest").all()).toEqual([{ v: "new" }]);
  });

  test("a table after IN", () => {
    const db = new Database();
    db.exec("CREATE TABLE t AS SELECT 1; CREATE VIEW v AS SELECT 1 IN t AS found; ALTER TABLE t RENAME TO u");
    expect(db.prepare("SELECT * FROM v").all()).toEqual([{ found: 1 }]);
  });

  test("the key of a WITHOUT ROWID table that a UNIQUE constraint repeats", () => {
    const db = new Database();
    db.exec("CREATE TABLE t(a INTEGER PRIMARY KEY, b, UNIQUE(a, b)) WITHOUT ROWID; ALTER TABLE t RENAME a TO k");
    expect(db.prepare("SELECT sql FROM sqlite_schema WHERE name = 't'").all()).toEqual([
      { sql: "CREATE TABLE t(k INTEGER PRIMARY KEY, b, UNIQUE(k, b)) WITHOUT ROWID" },
    ]);
  });
});
