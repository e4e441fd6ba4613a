import { describe, expect, test } from "vitest";
import { connectionOf } from "../../../engine/api/database.ts";
import { databaseOn, openConnection } from "../../../engine/host.ts";
import { Database, migrate } from "../../../engine/index.ts";
import { shownDefinition } from "../../../engine/rules.ts";
import { restricted, rows } from "./restricted.ts";

function staff(salaries = [30, 10, 40, 20], more = "") {
  const owner = new Database();
  owner.exec(`
    CREATE TABLE staff(id INTEGER PRIMARY KEY, name TEXT UNIQUE, team TEXT, salary INTEGER DEFAULT 777 CHECK (salary > 0),
      bonus AS (salary / 10), UNIQUE (id, salary));
    CREATE INDEX by_salary ON staff(salary); CREATE INDEX by_team ON staff(team, salary, name);
    CREATE INDEX by_bonus ON staff(team, -bonus);
    INSERT INTO staff(name, team, salary) VALUES ${salaries.map((salary, at) => `('n${at}', 't${at % 2}', ${salary})`)};
    CREATE TABLE other(salary); CREATE VIEW everyone AS SELECT * FROM staff; CREATE VIEW names AS SELECT id, name FROM staff;
    CREATE TRIGGER pay INSTEAD OF UPDATE ON names BEGIN UPDATE staff SET salary = 1 WHERE id = OLD.id; END;
    GRANT SELECT (id, name, team), INSERT (name, team), UPDATE (name) ON staff TO PUBLIC; ${more}`);
  return { owner, caller: restricted(owner, { claims: { sub: "ann" } }) };
}

test.each([
  "SELECT salary FROM staff",
  'SELECT "salary" FROM main.STAFF',
  "SELECT * FROM staff",
  "SELECT s.* FROM staff s",
  "SELECT bonus FROM staff",
  "SELECT id FROM (SELECT * FROM staff)",
  "WITH s AS (SELECT salary FROM staff) SELECT 1 FROM s",
  "SELECT id FROM staff WHERE salary > 15",
  "SELECT id FROM staff ORDER BY salary",
  "SELECT count(*) FROM staff GROUP BY salary",
  "SELECT team FROM staff GROUP BY team HAVING max(salary) > 1",
  "SELECT count(*) FILTER (WHERE salary > 1) FROM staff",
  "SELECT group_concat(name ORDER BY salary) FROM staff",
  "SELECT rank() OVER (ORDER BY salary) FROM staff",
  "SELECT rank() OVER w FROM staff WINDOW w AS (PARTITION BY salary)",
  "SELECT id FROM staff NATURAL JOIN other",
  "SELECT id FROM other FULL JOIN staff USING (salary)",
  "SELECT id FROM (staff JOIN other ON 1) AS j WHERE j.bonus",
  "SELECT (SELECT staff.salary) FROM staff",
  "SELECT (1, 'n', 't', 1, 1) IN staff",
  "SELECT value FROM staff, json_each(salary)",
  "SELECT id FROM everyone",
  "EXPLAIN SELECT salary FROM staff",
  "INSERT INTO other SELECT salary FROM staff",
  "INSERT INTO staff(name) VALUES ('x') RETURNING salary",
  "INSERT INTO staff(name) VALUES ('x') RETURNING *",
  "INSERT INTO staff(name, salary) VALUES ('x', 1)",
  "INSERT INTO staff(name, rowid) VALUES ('x', 9)",
  "INSERT INTO staff VALUES (9, 'x', 't', 1)",
  "INSERT INTO staff(name) VALUES ('n0') ON CONFLICT (name) DO UPDATE SET name = salary",
  "INSERT INTO staff(name) VALUES ('n0') ON CONFLICT (name) DO UPDATE SET name = excluded.salary",
  "INSERT INTO staff(name) VALUES ('n0') ON CONFLICT DO UPDATE SET name = 'y' WHERE salary > 1",
  "INSERT INTO staff(name) VALUES ('n0') ON CONFLICT (name) DO UPDATE SET team = 'y'",
  "INSERT INTO staff(name) VALUES ('n0') ON CONFLICT (id, salary) DO NOTHING",
  "INSERT INTO staff(name) VALUES ('n0') ON CONFLICT DO UPDATE SET name = 'y'",
  "REPLACE INTO staff(name) VALUES ('n0')",
  "UPDATE OR REPLACE staff SET name = 'n0' WHERE id = 2",
  "UPDATE staff SET name = salary",
  "UPDATE staff SET (name, team) = ('a', 'b') WHERE id = 1",
  "UPDATE staff SET oid = 9 WHERE id = 1",
  "UPDATE staff SET name = 'x' WHERE salary = 10",
  "UPDATE staff SET name = 'x' ORDER BY salary LIMIT 1",
  "UPDATE staff SET name = name RETURNING bonus",
  "UPDATE other SET salary = staff.salary FROM staff",
  "UPDATE names SET name = 'x'",
  "DELETE FROM staff",
])("refused: %s", (sql) => {
  const { owner, caller } = staff();
  const before = rows(owner, "SELECT * FROM staff");
  expect(() => caller.exec(sql)).toThrow(expect.objectContaining({ code: "SQLITE_AUTH" }));
  expect(rows(owner, "SELECT * FROM staff")).toEqual(before);
});

test("what is granted works, and REPLACE needs DELETE only when it removes a row", () => {
  const { caller } = staff();
  expect(rows(caller, "SELECT count(*), max(rowid) FROM staff")).toEqual([[4, 4]]);
  expect(rows(caller, "REPLACE INTO staff(name) VALUES ('x') RETURNING id, name")).toEqual([[5, "x"]]);
  expect(rows(caller, "UPDATE staff SET name = name || '!' WHERE id = 5 RETURNING name")).toEqual([["x!"]]);
  expect(rows(caller, "SELECT name FROM names WHERE id = 5")).toEqual([["x!"]]);
});

test.each([
  "SELECT id FROM staff",
  "SELECT id FROM staff INDEXED BY by_salary",
  "SELECT id FROM staff INDEXED BY by_bonus WHERE team = 't0'",
  "SELECT name FROM staff WHERE team = 't0'",
  "SELECT name FROM staff WHERE team = 't1' OR id = 1",
  "SELECT name FROM staff ORDER BY team",
  "SELECT name, max(team) FROM staff",
  "SELECT group_concat(name) FROM staff GROUP BY team",
  "SELECT id FROM ids",
  "UPDATE staff INDEXED BY by_salary SET name = 'x' RETURNING id LIMIT 1",
])("the order of rows does not depend on a hidden column: %s", (sql) => {
  const more = "CREATE VIEW ids AS SELECT id FROM staff; GRANT SELECT ON ids TO PUBLIC";
  expect(rows(staff([1, 2, 30, 40], more).caller, sql)).toEqual(rows(staff([40, 30, 2, 1], more).caller, sql));
});

test("no description of the schema names a hidden column", () => {
  const { caller } = staff(
    undefined,
    "CREATE TABLE vault(salary); REVOKE ALL ON vault FROM PUBLIC; DROP TABLE other; DROP VIEW everyone; DROP VIEW names",
  );
  const pragmas = [
    "table_info(staff)",
    "table_xinfo(staff)",
    "index_list(staff)",
    "index_xinfo(by_team)",
    "index_info(by_salary)",
    "table_list",
  ];
  const seen = [...pragmas.map((pragma) => `PRAGMA ${pragma}`), "SELECT * FROM sqlite_schema"].map((sql) =>
    rows(caller, sql),
  );
  expect(JSON.stringify(seen)).not.toMatch(/salary|bonus|777|vault|_cf_quire/);
  expect(seen[0].map(([, name]) => name)).toEqual(["id", "name", "team"]);
  expect(() => rows(caller, "SELECT * FROM pragma_table_info('vault')")).toThrow("not authorized");
});

test("a column that can only be written shows no default, and a migration's warnings show no value", () => {
  const { owner, caller } = staff(
    undefined,
    "GRANT INSERT (salary) ON staff TO PUBLIC; INSERT INTO other VALUES ('007')",
  );
  expect(rows(caller, "SELECT dflt_value FROM pragma_table_info('staff') WHERE name = 'salary'")).toEqual([[null]]);
  migrate(owner, [{ name: "1", sql: "ALTER TABLE other ALTER salary TYPE INTEGER" }]);
  const history = (database: Database) => JSON.stringify(rows(database, "SELECT warnings FROM _cf_quire_migrations"));
  expect([history(owner), history(caller)]).toEqual([expect.stringContaining("007"), "[[null]]"]);
});

test("a table's definition is shown without what mentions a hidden column", () => {
  const { owner, caller } = staff(undefined, "GRANT SELECT (bonus) ON staff TO PUBLIC");
  const schema = connectionOf(owner).schema();
  const shown = [...schema.relations.values(), ...schema.indexes.values(), ...schema.triggers.values()]
    .filter(({ name }) => !/^(sqlite_|_cf_|other)/.test(name))
    .flatMap((object) => shownDefinition(connectionOf(caller).rights, schema, object) ?? []);
  expect(shown).toEqual([
    'CREATE TABLE "staff"(id INTEGER PRIMARY KEY, name TEXT UNIQUE, team TEXT)',
    "CREATE VIEW everyone AS SELECT * FROM staff",
    "CREATE VIEW names AS SELECT id, name FROM staff",
  ]);
});

test("a hidden INTEGER PRIMARY KEY is hidden under each of its names", () => {
  const { caller } = staff(undefined, "REVOKE SELECT (id) ON staff FROM PUBLIC");
  for (const name of ["id", "rowid", "oid", "_rowid_"])
    expect(() => rows(caller, `SELECT ${name} FROM staff`)).toThrow("not granted");
  expect(caller.prepare("INSERT INTO staff(name) VALUES ('x')").run().lastInsertRowid).toBe(0);
});

test("a full-text index of a table with a hidden column cannot be searched", () => {
  const { caller } = staff(undefined, "CREATE VIRTUAL TABLE f USING fts5(name, salary, c = staff, content_rowid = id)");
  expect(() => rows(caller, "SELECT salary FROM f")).toThrow("not authorized");
});

describe("a view with grants", () => {
  const VIEW = `REVOKE ALL ON staff FROM PUBLIC; CREATE VIEW low AS SELECT id, name, salary FROM staff WHERE salary + 0 < 25;
    GRANT SELECT ON low TO PUBLIC; GRANT SELECT, UPDATE (name) ON names TO PUBLIC;`;

  test("reads and writes with its owner's privileges, and under the caller's policies", () => {
    const { owner, caller } = staff(undefined, `${VIEW} CREATE POLICY p ON staff USING (id < 4)`);
    expect(rows(caller, "SELECT salary FROM low")).toEqual([[10]]);
    caller.exec("UPDATE names SET name = 'x'");
    expect(rows(owner, "SELECT salary FROM staff ORDER BY id").flat()).toEqual([1, 1, 1, 20]);
  });

  test("that is a join lets no row which it leaves out choose a row of another table", () => {
    const { caller } = staff(
      undefined,
      `${VIEW} CREATE TABLE shown(id); CREATE INDEX shown_id ON shown(id); CREATE TABLE guesses(n INTEGER PRIMARY KEY, m);
       INSERT INTO shown SELECT 2 UNION ALL SELECT value FROM generate_series(100, 5000);
       INSERT INTO guesses SELECT value, value FROM generate_series(1, 3000); ANALYZE;
       CREATE VIEW joined AS SELECT salary FROM staff JOIN shown USING (id); GRANT SELECT ON joined TO PUBLIC`,
    );
    const guess = "SELECT n FROM joined CROSS JOIN guesses ON n = salary WHERE json(iif(m = 40, 'x', '1'))";
    expect(rows(caller, guess)).toEqual([[10]]);
    expect(rows(caller, guess.replace("CROSS ", ""))).toEqual([[10]]);
  });

  test.each([
    "SELECT id FROM low WHERE FAILS",
    "SELECT id FROM (SELECT * FROM low) WHERE id > 0 AND FAILS",
    "SELECT id FROM low WHERE (SELECT FAILS)",
    "SELECT FAILS + random() * 0 AS r FROM low WHERE r > 0",
    "SELECT 1 FROM json_each('[1]') AS j JOIN low ON FAILS",
    "SELECT name FROM low GROUP BY salary HAVING FAILS",
  ])("runs no condition of the caller's on a row that it leaves out: %s", (sql) => {
    const { caller } = staff(undefined, VIEW);
    expect(rows(caller, sql.replace("FAILS", "json(iif(salary > 25, 'x', '1'))"))).toHaveLength(2);
  });
});

test("a trigger fills an audit table that the caller cannot touch, whatever the caller's conflict clause", () => {
  const { owner, caller } = staff(
    undefined,
    `CREATE TABLE audit(name UNIQUE, salary); REVOKE ALL ON audit FROM PUBLIC; GRANT DELETE ON staff TO PUBLIC;
     CREATE TRIGGER log AFTER INSERT ON staff BEGIN INSERT INTO audit VALUES (NEW.name, NEW.salary); END`,
  );
  caller.exec("INSERT INTO staff(name) VALUES ('x')");
  expect(() => caller.exec("REPLACE INTO staff(name) VALUES ('x')")).toThrow("DELETE on audit");
  expect(() => caller.exec("INSERT INTO audit VALUES (1, 1)")).toThrow("INSERT on audit");
  expect(rows(owner, "SELECT * FROM audit")).toEqual([["x", 777]]);
});

test("REPLACE needs the policies for DELETE, and DO UPDATE runs no WHERE on a hidden row", () => {
  const { caller } = staff(
    undefined,
    `GRANT ALL ON staff TO PUBLIC; CREATE POLICY see ON staff FOR SELECT USING (id <> 3);
     CREATE POLICY new ON staff FOR INSERT WITH CHECK (true); CREATE POLICY edit ON staff FOR UPDATE USING (true);
     CREATE POLICY go ON staff FOR DELETE USING (id IN (2, 3))`,
  );
  const replace = (name: string) => () => caller.exec(`REPLACE INTO staff(name) VALUES ('${name}')`);
  expect(replace("n0")).toThrow("may not be deleted");
  expect(replace("n2")).toThrow("is hidden");
  expect(replace("n1")).not.toThrow();
  const guess = "INSERT INTO staff(name) VALUES ('n2') ON CONFLICT (name) DO UPDATE SET team = 'x' WHERE salary = 1";
  expect(() => caller.exec(guess)).toThrow("is hidden");
});

describe("a policy with an alternative that asks only about the caller", () => {
  const owner = new Database();
  owner.exec(`CREATE TABLE t(id INTEGER PRIMARY KEY, who TEXT, n); CREATE INDEX t_who ON t(who); CREATE TABLE admins(who);
    INSERT INTO t SELECT value, 'u' || (value % 500), 0 FROM generate_series(1, 5000); INSERT INTO admins VALUES ('boss')`);

  function rowsReadAndSeen(using: string, claims: Record<string, string | number>) {
    const { rights } = connectionOf(restricted(owner, { claims, policies: { t: using } }));
    let read = 0;
    const meter = { statementEnded: (_sql: string, _steps: number, rowsRead: number) => (read += rowsRead) };
    const setup = { rights: () => rights, claim: (name: string) => claims[name] ?? null, meter };
    const seen = rows(databaseOn(openConnection(connectionOf(owner), setup)), "SELECT * FROM t ORDER BY id").length;
    return [read < 50 ? "few" : "many", seen];
  }

  test.each([
    ["auth('role') = 'auditor'", { role: "auditor" }],
    ["auth('role') IN ('auditor', 'admin') AND n = 0", { role: "auditor" }],
    ["auth('level') > 3", { level: 4 }],
    ["auth('level') > 3 AND n = 0", { level: 4 }],
    ["EXISTS (SELECT 1 FROM admins WHERE who = auth('name'))", { name: "boss" }],
  ])("uses the index: %s", (alternative, claims) => {
    const using = `who = auth('sub') OR ${alternative}`;
    expect(rowsReadAndSeen(using, { sub: "u7" })).toEqual(["few", 10]);
    expect(rowsReadAndSeen(using, { sub: "u7", ...claims })).toEqual(["many", 5000]);
  });
});

describe("a caller's own rowid", () => {
  const tables = () => {
    const owner = new Database();
    owner.exec(`CREATE TABLE counted(id INTEGER PRIMARY KEY AUTOINCREMENT); CREATE TABLE plain(a);
      CREATE TABLE shared(id INTEGER PRIMARY KEY); CREATE POLICY p ON shared USING (true)`);
    for (const table of ["counted", "plain", "shared"]) owner.exec(`INSERT INTO ${table}(rowid) VALUES (1)`);
    return { owner, caller: restricted(owner, {}) };
  };

  test.each([
    ["counted", "9223372036854775807"],
    ["counted", "9007199254740991"],
    ["shared", "9007199254740991"],
    ["plain", "9223372036854775807"],
    ["plain", "9223372036854770000"],
  ])("cannot spoil the keys to come: %s with %s", (table, rowid) => {
    const { caller } = tables();
    expect(() => caller.exec(`INSERT INTO ${table}(rowid) VALUES (${rowid})`)).toThrow("only an owner may give");
    expect(() => caller.exec(`UPDATE ${table} SET rowid = ${rowid}`)).toThrow("only an owner may give");
    expect(rows(caller, `INSERT INTO ${table} DEFAULT VALUES RETURNING rowid`)).toEqual([[2]]);
  });

  test("may be a 64-bit id in a plain table, and in one that an owner has started on such ids", () => {
    const { owner, caller } = tables();
    owner.exec("INSERT INTO counted VALUES (1800000000000000000)");
    for (const table of ["plain", "counted"]) {
      expect(caller.prepare(`INSERT INTO ${table}(rowid) VALUES (1900000000000000000)`).run().changes).toBe(1);
    }
  });
});
