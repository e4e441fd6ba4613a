// A restricted connection must answer as real SQLite does on a copy that lacks the hidden rows.
import { DatabaseSync } from "node:sqlite";
import { describe, expect, test } from "vitest";
import { Database } from "../../../engine/index.ts";
import { Random } from "../../support/random.ts";
import { restricted, rows } from "./restricted.ts";

const TABLES = `
  CREATE TABLE notes(id INTEGER PRIMARY KEY, owner TEXT, team INT, body TEXT, score INT, half AS (score / 2));
  CREATE TABLE tags(note INT, tag TEXT, owner TEXT, team INT, body TEXT, PRIMARY KEY(note, tag)) WITHOUT ROWID;
  CREATE TABLE members(team INT, member TEXT);
  INSERT INTO members VALUES (1, 'ann'), (3, 'ann'), (2, 'bob');
  CREATE VIEW everything AS SELECT * FROM notes;
  CREATE VIEW totals AS SELECT team, count(*) AS n, max(body) AS body FROM everything GROUP BY team;`;

const INDEXES = `
  CREATE INDEX by_owner ON notes(owner, score);
  CREATE INDEX by_team ON notes(team);
  CREATE INDEX by_body ON notes(body);
  CREATE INDEX by_score ON notes(score DESC) WHERE score > 5;
  CREATE INDEX tags_by_owner ON tags(owner);`;

const POLICIES = [
  "owner = auth('sub')",
  "owner = auth('sub') OR team = 2",
  "lower(owner) = auth('sub') AND team > 0",
  "team IN (SELECT team FROM members WHERE member = auth('sub'))",
  "EXISTS (SELECT 1 FROM members AS m WHERE m.team = {table}.team AND member = auth('sub'))",
  "owner = auth('missing')",
];

// `seen(x)` is true, and notes what it was shown.
const QUERIES = [
  "SELECT * FROM notes",
  "SELECT count(*) FROM notes",
  "SELECT count(*) FROM tags",
  "SELECT min(id) FROM notes",
  "SELECT max(body) FROM notes",
  "SELECT max(score) FROM notes WHERE score > 5",
  'SELECT id FROM "NOTES" AS members WHERE seen(body)',
  "SELECT id FROM main.[Notes] WHERE seen(body) AND half = 2",
  "SELECT id FROM notes NOT INDEXED WHERE seen(body) AND owner = 'bob'",
  "SELECT body FROM notes INDEXED BY by_body WHERE seen(body) AND body > 'n'",
  "SELECT id FROM notes WHERE seen(body) AND id IN (1, 2, 3, 4, 5, 6, 7, 8)",
  "SELECT id FROM notes WHERE seen(body) AND (id = 5 OR team = 2 OR body LIKE 'note 1%')",
  "SELECT id FROM notes WHERE owner = 'bob' OR 1",
  "SELECT id FROM notes ORDER BY id DESC LIMIT 3 OFFSET 2",
  "SELECT body FROM notes ORDER BY body DESC LIMIT 4",
  "SELECT score FROM notes ORDER BY score NULLS LAST LIMIT 30",
  "SELECT DISTINCT owner FROM notes",
  "SELECT team, count(*) FROM notes GROUP BY team HAVING seen(max(body))",
  "SELECT id FROM everything WHERE seen(body)",
  "SELECT * FROM totals WHERE seen(body) AND team > 0",
  "SELECT id, rank() OVER (PARTITION BY team ORDER BY score) FROM notes WHERE seen(body)",
  "WITH twice AS (SELECT * FROM notes) SELECT a.id, b.id FROM twice a, twice b WHERE a.score = b.id AND seen(b.body)",
  "WITH members(team, member) AS (VALUES (0, 'ann'), (2, 'ann')) SELECT id FROM notes",
  "WITH RECURSIVE r(i) AS (SELECT 0 UNION SELECT id FROM r JOIN notes ON id <= i + 4 AND seen(body)) SELECT i FROM r",
  "SELECT (SELECT body FROM notes WHERE id = m.team + 3) FROM members m",
  "SELECT m.team, EXISTS (SELECT 1 FROM notes WHERE seen(body) AND score = m.team) FROM members m",
  "SELECT m.team, (SELECT count(*) FROM notes) FROM (SELECT 'bob' AS owner, team FROM members) m",
  "SELECT team FROM members WHERE team NOT IN (SELECT team FROM notes WHERE seen(body))",
  "SELECT n.id, t.tag FROM notes n JOIN tags t ON t.note = n.id WHERE seen(t.body) AND seen(n.body)",
  "SELECT n.id, t.tag FROM notes n JOIN tags t ON (CASE WHEN seen(t.body) THEN t.team END) = n.score",
  "SELECT n.id, t.tag FROM notes n LEFT JOIN tags t ON t.note = n.id AND seen(t.body)",
  "SELECT n.id, t.tag FROM notes n RIGHT JOIN tags t ON t.note = n.id AND seen(n.body) AND seen(t.body)",
  "SELECT n.id, t.tag FROM everything n FULL JOIN tags t ON t.note = n.score AND seen(n.body)",
  "SELECT m.team, n.id FROM members m LEFT JOIN (notes n JOIN tags t ON t.note = n.id) ON n.team = m.team",
  "SELECT count(*) FROM members a CROSS JOIN members b CROSS JOIN notes n WHERE n.id = a.team * b.team",
  "SELECT value FROM notes, json_each(json_array(seen(body), notes.id))",
  "SELECT body FROM (SELECT body FROM notes UNION ALL SELECT body FROM tags) WHERE seen(body)",
  "SELECT owner FROM tags EXCEPT SELECT owner FROM notes WHERE score = 1",
];

function randomRows(random: Random) {
  const row = () => `'${random.pick(["ann", "bob", "cy"])}', ${random.int(0, 3)}`;
  return Array.from({ length: 40 }, (_, index) => index + 1)
    .map(
      (id) => `
        INSERT INTO notes VALUES (${id}, ${row()}, 'note ${id}', ${random.chance(0.1) ? "NULL" : random.int(0, 9)});
        INSERT INTO tags VALUES (${random.int(1, 40)}, 't${id}', ${row()}, 'tag ${id}');`,
    )
    .join("");
}

describe.each([
  ["with indexes", INDEXES],
  ["without most indexes", "CREATE INDEX by_body ON notes(body);"],
])("%s", (_, indexes) => {
  test.each(POLICIES)("no query gets or looks at a row that fails %s", (policy) => {
    const script = TABLES + indexes + randomRows(new Random(policy.length));
    const policies = { notes: policy.replace("{table}", "notes"), tags: policy.replace("{table}", "tags") };
    const seen = new Set<unknown>();
    const owner = new Database()
      .exec(script)
      .function("seen", { deterministic: true }, (body) => Number(seen.add(body).size > 0));
    for (const sub of ["ann", "bob"]) {
      const oracle = new DatabaseSync(":memory:", { returnArrays: true } as never);
      oracle.function("auth", (name) => (name === "sub" ? sub : null));
      oracle.function("seen", (_body) => 1);
      oracle.exec(script);
      for (const [table, using] of Object.entries(policies))
        oracle.exec(`DELETE FROM ${table} WHERE (${using}) IS NOT 1`);
      const visible = oracle.prepare("SELECT body FROM notes UNION SELECT body FROM tags").all().flat();
      const caller = restricted(owner, { policies, claims: { sub } });
      const comparable = (sql: string, list: unknown[]) =>
        sql.includes("LIMIT") ? list : list.map((row) => JSON.stringify(row)).sort();
      for (const sql of QUERIES) {
        // The owner runs it first, so that its compiled form is there to be shared by mistake.
        rows(owner, sql);
        seen.clear();
        const expected = comparable(sql, oracle.prepare(sql).all());
        expect(comparable(sql, rows(caller, sql)), sql).toEqual(expected);
        expect(visible, sql).toEqual(expect.arrayContaining([...seen]));
      }
    }
  });
});

test("an index serves the policy's equality, alone and together with the query's terms and order", () => {
  const caller = restricted(new Database().exec(TABLES + INDEXES), { policies: { notes: POLICIES[0] } });
  const plan = (sql: string) => rows(caller, `EXPLAIN QUERY PLAN ${sql}`).map((row) => (row as string[])[3]);
  expect(plan("SELECT * FROM notes ORDER BY score DESC")).toEqual(["SEARCH notes USING INDEX by_owner (owner=?)"]);
  expect(plan("SELECT * FROM notes WHERE score = 1")).toEqual([
    "SEARCH notes USING INDEX by_owner (owner=? AND score=?)",
  ]);
  expect(plan("SELECT * FROM notes WHERE id = 1")).toEqual(["SEARCH notes USING INTEGER PRIMARY KEY (rowid=?)"]);
});

test("a policy that fails on a row does not quote it", () => {
  const owner = new Database().exec("CREATE TABLE t(path); INSERT INTO t VALUES ('the secret')");
  expect(() => rows(owner, "SELECT json_extract('{}', path) FROM t")).toThrow("the secret");
  const caller = restricted(owner, { policies: { t: "json_extract('{}', path)" } });
  expect(() => rows(caller, "SELECT * FROM t")).toThrow(/^the row policy of t failed on a row$/);
});

test.each(["gone = 1", '"gone" = "gone"', "a = ?", "1) OR (1", "count(*)"])("the policy %s closes its table", (t) => {
  const caller = restricted(new Database().exec("CREATE TABLE t(a); CREATE VIEW v AS SELECT 1 FROM t"), {
    policies: { t },
  });
  for (const sql of [
    "SELECT * FROM v",
    "SELECT (SELECT a FROM t) FROM (SELECT 1 AS gone)",
    "INSERT INTO t VALUES (1)",
  ]) {
    expect(() => caller.exec(sql), sql).toThrow("the row policy of t does not compile");
  }
});
