import { DatabaseSync } from "node:sqlite";
import { describe, expect, test } from "vitest";
import { connectionOf } from "../../../engine/api/database.ts";
import { openConnection } from "../../../engine/host.ts";
import { Database, migrate } from "../../../engine/index.ts";
import { guardRebuilds } from "../../../engine/rebuild/guard.ts";
import { dumpSql } from "../../../formats/export/dump.ts";
import { sqliteFile, withRealSqlite } from "../../support/sqlite-file.ts";
import { restricted, rows } from "./restricted.ts";

const TABLE = "(id INTEGER PRIMARY KEY, who TEXT, secret TEXT)";
const RULED = `
  CREATE TABLE notes${TABLE}; INSERT INTO notes VALUES (1, 'ann', 'a'), (2, 'bob', 'b');
  CREATE TABLE members(who, team); INSERT INTO members VALUES ('ann', 'red');
  CREATE POLICY own ON notes USING (notes.who IN (SELECT who FROM members WHERE members.who = auth('sub')));
  GRANT SELECT (id, who) ON notes TO PUBLIC;`;

function ruled(more = "") {
  const owner = new Database();
  guardRebuilds(connectionOf(owner));
  owner.exec(RULED + more);
  return owner;
}

/** Ann's rows, or the code of the refusal. */
function asAnn(owner: Database, sql: string, role?: string) {
  const ann = restricted(owner, { claims: { sub: "ann", ...(role && { role }) } });
  try {
    return rows(ann, sql);
  } catch (error) {
    return error.code;
  } finally {
    ann.close();
  }
}

function expectGuarded(owner: Database, table = "notes", secret = "secret") {
  expect(asAnn(owner, `SELECT id FROM ${table}`)).toEqual([[1]]);
  expect(asAnn(owner, `SELECT ${secret} FROM ${table}`)).toBe("SQLITE_AUTH");
}

test("the words of rule statements stay free as names", () => {
  const words = "policy grant revoke enable disable force level security privileges public function execute".split(" ");
  const owner = new Database();
  for (const word of words) {
    owner.exec(`CREATE TABLE ${word}(${word} ${word}); INSERT INTO ${word} VALUES (1), (2);
      CREATE POLICY ${word} ON ${word} TO ${word} USING (${word} = 1); GRANT SELECT (${word}) ON ${word} TO ${word}`);
    expect(asAnn(owner, `SELECT ${word} ${word} FROM ${word} ${word}`, word)).toEqual([[1]]);
  }
});

test("a bare role is folded, and a quoted one is not", () => {
  const owner = ruled('GRANT SELECT ON members TO Agent, "Big Boss"');
  const outcomes = ["agent", "Agent", "Big Boss", "big boss", undefined].map((role) =>
    asAnn(owner, "SELECT 1 FROM members", role),
  );
  expect(outcomes).toEqual([[[1]], "SQLITE_AUTH", [[1]], "SQLITE_AUTH", "SQLITE_AUTH"]);
});

test.each([
  ["CREATE POLICY own ON notes USING (1)", "policy own for table notes already exists"],
  ["CREATE POLICY p ON notes USING (whom = 1)", "no such column: whom"],
  ['CREATE POLICY p ON notes USING ("whom" = "whom")', "no such column"],
  ["CREATE POLICY p ON notes USING (id = ?)", "parameters are not allowed"],
  ["CREATE POLICY p ON notes USING (count(*))", "misuse of aggregate"],
  ["CREATE POLICY p ON notes FOR INSERT USING (1)", "takes only WITH CHECK"],
  ["CREATE POLICY p ON notes TO current_user USING (1)", "is no role here"],
  ["CREATE POLICY p ON nothing_here USING (1)", "no such table"],
  ["CREATE VIEW v AS SELECT 1; CREATE POLICY p ON v USING (1)", "is a view"],
  ["CREATE TEMP TABLE t(a); GRANT ALL ON t TO a", "TEMP"],
  ["GRANT SELECT (nope) ON notes TO a", "has no column named nope"],
  ["GRANT SELECT ON _cf_quire_schema TO a", "is internal"],
  ["GRANT SELECT ON notes TO a WITH GRANT OPTION", "not supported"],
  ["GRANT EXECUTE ON FUNCTION f(int) TO a", "no such function: f"],
  ["ALTER TABLE notes FORCE ROW LEVEL SECURITY", "not supported"],
  ["ALTER DEFAULT PRIVILEGES REVOKE SELECT ON TABLES FROM a", "takes only"],
  ["DROP POLICY other ON notes", "does not exist"],
  ["ALTER TABLE notes DROP COLUMN who", "error in policy own on notes"],
  ["ALTER TABLE members DROP COLUMN who", "error in policy own on notes"],
  ["DROP TABLE members", "no such table: main.members"],
])("%s is refused, and the rules stay", (sql, message) => {
  const owner = ruled();
  expect(() => owner.exec(sql)).toThrow(message);
  expectGuarded(owner);
});

test("a change that would make a policy's column mean another table's is refused", () => {
  const owner = ruled(
    `ALTER TABLE notes ADD team; CREATE POLICY teams ON notes USING (team IN (SELECT team FROM members))`,
  );
  expect(() => owner.exec("ALTER TABLE members DROP COLUMN team")).toThrow("a column of another table");
  const rebuild =
    "CREATE TABLE m(who); INSERT INTO m SELECT who FROM members; DROP TABLE members; ALTER TABLE m RENAME TO members";
  expect(() => migrate(owner, [{ name: "1", sql: rebuild }])).toThrow("a column of another table");
});

test.each([
  "CREATE POLICY p ON notes USING (1)",
  "GRANT ALL ON notes TO PUBLIC",
  "DROP POLICY own ON notes",
  "SELECT * FROM _cf_quire_schema",
  "DELETE FROM _cf_quire_schema",
])("a restricted caller cannot run %s", (sql) =>
  expect(() => restricted(ruled(), {}).exec(sql)).toThrow("not authorized"),
);

test("rules commit and roll back with their transaction, and bind statements that were prepared before", () => {
  const owner = ruled();
  const query = restricted(owner, { claims: { sub: "ann" } })
    .prepare("SELECT id FROM notes")
    .raw();
  owner.exec("BEGIN; ALTER POLICY own ON notes USING (true); SAVEPOINT s; DROP POLICY own ON notes; ROLLBACK TO s");
  expect(query.all()).toEqual([[1]]);
  owner.exec("COMMIT");
  expect(query.all()).toEqual([[1], [2]]);
  owner.exec("BEGIN; REVOKE ALL ON notes FROM PUBLIC; ROLLBACK; DROP POLICY own ON notes");
  expect(query.all()).toEqual([]);
});

test("one statement closes every table and view that has no rule, also later ones", () => {
  const owner = ruled(
    "ALTER DEFAULT PRIVILEGES REVOKE ALL ON TABLES FROM PUBLIC; CREATE TABLE later(a); CREATE VIEW v AS SELECT 1",
  );
  expectGuarded(owner);
  for (const name of ["members", "later", "v"]) expect(asAnn(owner, `SELECT 1 FROM ${name}`)).toBe("SQLITE_AUTH");
  expect(asAnn(owner, "INSERT INTO later VALUES (1) RETURNING 1")).toBe("SQLITE_AUTH");
  owner.exec("CREATE POLICY p ON later USING (a > 0)");
  expect(asAnn(owner, "INSERT INTO later VALUES (1) RETURNING a")).toEqual([[1]]);
  owner.exec("ALTER TABLE later DISABLE ROW LEVEL SECURITY");
  expect(asAnn(owner, "SELECT a FROM later")).toBe("SQLITE_AUTH");
  owner.exec("ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO PUBLIC");
  expect(asAnn(owner, "SELECT a FROM later")).toEqual([[1]]);
});

describe("the table that holds the rules", () => {
  test("goes with the file, also through SQLite and VACUUM", () => {
    const file = ruled("VACUUM").serialize();
    expect(withRealSqlite(file, (sqlite) => sqlite.prepare("PRAGMA integrity_check").get())).toEqual({
      integrity_check: "ok",
    });
    expectGuarded(new Database(file));
  });

  test("goes with a dump, which SQLite loads, also where rules come before their table or beside others", () => {
    const owner = new Database();
    owner.exec(`CREATE TABLE first(a); GRANT ALL ON first TO a; ${RULED}`);
    const dump = [...dumpSql(openConnection(connectionOf(owner), { rights: "all" }))].join("");
    const sqlite = new DatabaseSync(":memory:");
    sqlite.exec(dump);
    expect(sqlite.prepare("SELECT count(*) AS n FROM _cf_quire_schema").get()).toEqual({ n: 4 });
    const copy = new Database();
    copy.exec(`CREATE TABLE other(a); REVOKE ALL ON other FROM PUBLIC; ${dump}`);
    expectGuarded(copy);
    expect(asAnn(copy, "SELECT a FROM other")).toBe("SQLITE_AUTH");
    copy.exec(`GRANT ALL ON notes TO PUBLIC; DROP TABLE first; DROP TABLE notes; DROP TABLE members; ${dump}`);
    expectGuarded(copy);
  });

  test.each([
    "DELETE FROM _cf_quire_schema",
    "DELETE FROM _cf_quire_schema WHERE tbl_name = 'notes'",
    "DROP TABLE _cf_quire_schema",
    "ALTER TABLE _cf_quire_schema RENAME TO old_rules",
    "CREATE TRIGGER t AFTER INSERT ON members BEGIN DELETE FROM _cf_quire_schema; END; INSERT INTO members VALUES (1, 1)",
  ])("is read again after an owner's %s", (sql) => {
    const owner = ruled();
    owner.exec(`BEGIN; SAVEPOINT s; ${sql}; ROLLBACK TO s; CREATE TABLE x(a); COMMIT`);
    expectGuarded(owner);
    owner.exec(sql);
    expect(asAnn(owner, "SELECT secret FROM notes")).toEqual([["a"], ["b"]]);
  });

  test.each([
    "INSERT INTO _cf_quire_schema VALUES ('policy', 'p', 'notes', 'CREATE POLICY p ON')",
    "INSERT INTO _cf_quire_schema VALUES ('mask', 'm', 'notes', 'SELECT 1')",
    "ALTER TABLE _cf_quire_schema RENAME sql TO text",
  ])("closes everything when it cannot be understood: %s", (sql) => {
    const owner = ruled(sql);
    for (const name of ["notes", "members"]) expect(asAnn(owner, `SELECT 1 FROM ${name}`)).toBe("SQLITE_AUTH");
    expect(rows(owner, "SELECT count(*) FROM notes")).toEqual([[2]]);
  });
});

describe("when the schema changes", () => {
  test("rules follow the renaming of tables and columns", () => {
    const owner = ruled(`CREATE VIEW v AS SELECT id, secret FROM notes; GRANT SELECT (id) ON v TO PUBLIC;
      ALTER TABLE notes RENAME TO memos; ALTER TABLE members RENAME TO staff; ALTER TABLE staff RENAME who TO login;
      ALTER TABLE memos RENAME who TO author; ALTER TABLE memos RENAME secret TO who; CREATE TABLE notes(a)`);
    expectGuarded(owner, "memos", "who");
    expect([asAnn(owner, "SELECT author FROM memos"), asAnn(owner, "SELECT a FROM notes")]).toEqual([[["ann"]], []]);
    owner.exec("ALTER TABLE memos RENAME id TO number; ALTER TABLE memos RENAME who TO id");
    expect([asAnn(owner, "SELECT number FROM v"), asAnn(owner, "SELECT id FROM v")]).toEqual([[[1]], "SQLITE_AUTH"]);
  });

  test("a grant goes with its column, and does not pass to the next of that name", () => {
    const owner = ruled(
      "ALTER TABLE notes ADD c; GRANT SELECT (c) ON notes TO PUBLIC; ALTER TABLE notes DROP c; ALTER TABLE notes ADD c",
    );
    expectGuarded(owner, "notes", "c");
  });

  const COPY = `CREATE TABLE fresh${TABLE}; INSERT INTO fresh SELECT * FROM notes; DROP TABLE notes;`;
  const ASIDE = `ALTER TABLE notes RENAME TO old; CREATE TABLE notes${TABLE}; INSERT INTO notes SELECT * FROM old;`;
  const REBUILDS = [
    `${COPY} ALTER TABLE fresh RENAME TO notes`,
    `${COPY} ALTER TABLE fresh RENAME TO notes; CREATE POLICY own ON notes USING (id = 1)`,
    `${COPY} CREATE TABLE notes${TABLE}; INSERT INTO notes SELECT * FROM fresh; DROP TABLE fresh`,
    `${ASIDE} DROP TABLE old`,
    ASIDE,
    "ALTER TABLE notes ALTER secret TYPE BLOB",
    "CREATE TABLE m(who, team); INSERT INTO m SELECT * FROM members; DROP TABLE members; ALTER TABLE m RENAME TO members",
    "ALTER TABLE members RENAME TO m; CREATE TABLE members(who, team); INSERT INTO members SELECT * FROM m; DROP TABLE m",
  ];

  test.each(REBUILDS)("rules stay through %s", (sql) => {
    const [migrated, scripted] = [ruled(), ruled()];
    migrate(migrated, [{ name: "1", sql }]);
    scripted.exec(`BEGIN; ${sql}; COMMIT`);
    expectGuarded(migrated);
    expectGuarded(scripted);
  });

  test("rules stay through a rebuild whose statements each commit", () => {
    expectGuarded(ruled(`${COPY} ALTER TABLE fresh RENAME TO notes`));
  });

  test("rules go to a copy under another name if that is all that is left", () => {
    const owner = ruled("ALTER POLICY own ON notes USING (who = auth('sub'))");
    migrate(owner, [{ name: "1", sql: COPY }]);
    expectGuarded(owner, "fresh");
  });

  test("a view that a migration replaces keeps its grants", () => {
    const owner = ruled("CREATE VIEW v AS SELECT 1 AS a; GRANT SELECT ON v TO agent");
    migrate(owner, [{ name: "1", sql: "DROP VIEW v; CREATE VIEW v AS SELECT 2 AS a" }]);
    expect([asAnn(owner, "SELECT a FROM v", "agent"), asAnn(owner, "SELECT a FROM v")]).toEqual([[[2]], "SQLITE_AUTH"]);
  });

  test("a table that SQLite makes again under a dropped one's name has its rules, and keeps them", () => {
    const owner = ruled("DROP TABLE notes");
    const remade = `CREATE TABLE notes${TABLE}; INSERT INTO notes VALUES (1, 'ann', 'a'), (2, 'bob', 'b')`;
    const copy = new Database(sqliteFile(remade, owner.serialize()));
    copy.exec("CREATE POLICY more ON notes USING (false)");
    expectGuarded(copy);
  });

  test("a table that is dropped and later created again starts without rules", () => {
    const owner = ruled(`DROP TABLE notes; CREATE TABLE notes(a); INSERT INTO notes VALUES (1)`);
    expect(asAnn(owner, "SELECT a FROM notes")).toEqual([[1]]);
    expect(rows(owner, "SELECT * FROM _cf_quire_schema")).toEqual([]);
  });
});

describe("a policy's subqueries", () => {
  test("see only the rows that the caller's policies show, whatever the grants", () => {
    const owner =
      ruled(`CREATE TABLE comments(note); INSERT INTO comments VALUES (1), (2); REVOKE ALL ON members FROM PUBLIC;
      CREATE POLICY follows ON comments USING (note IN (SELECT id FROM notes WHERE secret > ''))`);
    expect(asAnn(owner, "SELECT note FROM comments")).toEqual([[1]]);
  });

  test("see all of the policy's own table", () => {
    const owner = ruled(`INSERT INTO members VALUES ('bob', 'red'), ('cy', 'blue');
      CREATE POLICY mates ON members USING (team IN (SELECT team FROM members WHERE who = auth('sub')))`);
    expect(asAnn(owner, "SELECT who FROM members")).toEqual([["ann"], ["bob"]]);
  });

  test("are refused if they lead in a circle", () => {
    const owner = ruled("CREATE POLICY back ON members USING (who IN (SELECT who FROM notes))");
    expect(() => rows(restricted(owner, {}), "SELECT id FROM notes")).toThrow("read each other's table");
  });
});

test("a host's policy must hold as well, and a policy can make way for it", () => {
  const owner = ruled("ALTER POLICY own ON notes USING (id = 1)");
  const seen = (using: string) => rows(restricted(owner, { policies: { notes: using } }), "SELECT id FROM notes");
  expect([seen("1"), seen("id = 2")]).toEqual([[[1]], []]);
  owner.exec("ALTER POLICY own ON notes USING (id = 1 OR has_route_policy())");
  expect([seen("id = 2"), asAnn(owner, "SELECT id FROM notes")]).toEqual([[[2]], [[1]]]);
});
