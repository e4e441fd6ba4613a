// How often an expression that is not deterministic is evaluated. `n()` gives 7, 3, 10, 6, 2, 9, 5, 1, 8, 4, 0 and so on
// round, and `n(x)` gives `x`. Both count their calls.
import { describe, expect, test } from "vitest";
import { engineOutcome, SideBySide, wellTypedOutcome } from "../../support/oracle.ts";

const SETUP = `
  CREATE TABLE t(id INTEGER PRIMARY KEY, a, b);
  CREATE INDEX t_a ON t(a);
  INSERT INTO t VALUES (1, 1, 10), (2, 1, 20), (3, 2, 30), (4, 2, 40), (5, 3, 50), (6, 3, 60);
  CREATE TABLE u(k INTEGER PRIMARY KEY, x, y);
  INSERT INTO u VALUES (1, 1, 1), (2, 2, 2), (3, 3, 3);
  CREATE TABLE log(p, q);
  CREATE VIEW v AS SELECT id, a + 0 AS a FROM t;
  CREATE VIEW rv AS SELECT id, n() AS r FROM t;`;

/** Runs a script on one side, and gives the outcome of the statement after the last `;;`. */
function run(side: "engine" | "oracle", script: string) {
  const pair = new SideBySide();
  const statements = script.split(";;");
  const last = statements.pop();
  let calls = 0;
  pair[side].function("n", { varargs: true }, (...given) => {
    calls++;
    return given.length > 0 ? given[0] : BigInt((calls * 7) % 11);
  });
  pair[side].exec([SETUP, ...statements].join(";"));
  const outcome = side === "engine" ? engineOutcome(pair.engine, last) : wellTypedOutcome(pair.oracle, last);
  pair.close();
  return { ...outcome, calls };
}

describe("the rows and the number of calls are SQLite's", () => {
  test.each([
    "SELECT n() % 3 AS r, count(*) FROM t GROUP BY 1",
    "SELECT n() % 3 AS r, count(*) FROM t GROUP BY r",
    "SELECT n() % 3, count(*) FROM t GROUP BY n() % 3",
    "SELECT n() % 3 AS r, count(*) FROM v GROUP BY r ORDER BY r DESC",
    "SELECT n() % 3 AS r, n() % 3 FROM t GROUP BY 1",
    "SELECT a, n() r FROM t GROUP BY a ORDER BY r",
    "SELECT n() r FROM t ORDER BY r",
    "SELECT n() r FROM v ORDER BY 1",
    "SELECT n() FROM t ORDER BY n() LIMIT 2",
    "SELECT id, n() FROM t ORDER BY b DESC LIMIT 2",
    "SELECT id, n() FROM t ORDER BY +b LIMIT 2",
    "SELECT id, n() FROM t LIMIT 2 OFFSET 2",
    "SELECT DISTINCT n() % 3 FROM t",
    "SELECT DISTINCT n() % 3 r FROM t ORDER BY r",
    "SELECT sum(n()), sum(n()) FROM t",
    "SELECT a, sum(n()) FROM t GROUP BY a ORDER BY sum(n())",
    "SELECT a, sum(n()) FROM t GROUP BY a HAVING sum(n()) > 10",
    "SELECT id, sum(n()) OVER (ORDER BY id ROWS 1 PRECEDING) FROM t",
    "SELECT id, rank() OVER (ORDER BY n()) FROM t ORDER BY n()",
    "SELECT n(), rank() OVER (ORDER BY n()) FROM t",
    "SELECT n() + rank() OVER (ORDER BY id) r FROM t ORDER BY r",
    "SELECT r FROM u FULL JOIN rv ON id > k + 3",
    "SELECT id, k FROM t FULL JOIN u ON id = k AND n() > 3",
    "SELECT id, k FROM t JOIN u ON n(id) = 2",
    "SELECT id FROM t WHERE id = (SELECT n() % 6)",
    "SELECT id FROM t WHERE id = n() % 6",
    "SELECT id FROM t WHERE id >= n() - 3 LIMIT 1",
    "SELECT id FROM t WHERE id BETWEEN n() - 5 AND n()",
    "SELECT id FROM t WHERE id IN (n(), n())",
    "SELECT id FROM t WHERE a = n() % 4 ORDER BY a, id",
    "SELECT id FROM t WHERE b = n() * 10 ORDER BY b",
    "SELECT id, k FROM t CROSS JOIN u WHERE id = n() % 6",
    "SELECT id, k FROM t LEFT JOIN u ON k = n() % 4",
    "SELECT (SELECT b FROM t WHERE id = n() - k) FROM u",
    "DELETE FROM t WHERE id = n() % 6 RETURNING id",
    "SELECT id, k FROM t, u WHERE id = k AND k IN (SELECT n() % 4 FROM u LIMIT 2)",
    "SELECT * FROM (SELECT DISTINCT id, id IN (SELECT n() FROM u) r FROM t) WHERE r",
    "SELECT n() IN (1, 3, 7), n() IN (a, b), n() IN (SELECT a FROM t), n() NOT IN (SELECT x FROM u WHERE k > a) FROM t",
    "SELECT CASE n() WHEN 1 THEN 'a' WHEN 3 THEN 'b' WHEN 7 THEN 'c' END, n() BETWEEN 2 AND 6 FROM t",
    "SELECT coalesce(n(), n()), nullif(n(), 3), iif(n() > 4, n(), n()), n() IS NULL, n() IS TRUE FROM t",
    "SELECT (n(), 1) < (7, 2), (5, 1) >= (n(), 0) FROM t",
    "SELECT (n(), 1) BETWEEN (3, 0) AND (7, 0) FROM t",
    "SELECT CASE (n(), 1) WHEN (3, 1) THEN 'a' WHEN (7, 1) THEN 'b' END FROM t",
    "SELECT (a, a) = (SELECT x, y FROM u WHERE k <> id ORDER BY n()) FROM t",
    "SELECT (a, a) < (SELECT x, y FROM u WHERE k <> id ORDER BY n()) FROM t",
    "SELECT (SELECT x, y FROM u WHERE k <> id ORDER BY n()) IN (SELECT k, k FROM u) FROM t",
    "UPDATE t SET (a, b) = (SELECT x, y FROM u WHERE k <> id ORDER BY n()) RETURNING *",
    "UPDATE t SET (a, b) = (SELECT n(), n()) RETURNING *",
    "UPDATE t SET (a, b) = (SELECT x, y FROM u WHERE k <> id ORDER BY n()) FROM (SELECT 1) RETURNING *",
    "INSERT INTO t SELECT id, 0, 0 FROM t WHERE 1 ON CONFLICT DO UPDATE SET (a, b) = (SELECT x, y FROM u WHERE k <> id ORDER BY n()) RETURNING *",
    "CREATE TRIGGER g BEFORE UPDATE ON t BEGIN INSERT INTO log VALUES (new.a, new.a); END;; UPDATE t SET a = n();; SELECT a FROM t UNION ALL SELECT p FROM log",
    "CREATE TABLE d(a, z DEFAULT (n()) CHECK (z >= 0) UNIQUE); CREATE TRIGGER g BEFORE INSERT ON d BEGIN INSERT INTO log VALUES (new.a, new.z); END;; INSERT INTO d(a) VALUES (1), (2);; SELECT * FROM d UNION ALL SELECT * FROM log",
    "CREATE TABLE d(a, z NOT NULL ON CONFLICT REPLACE DEFAULT (n()));; INSERT INTO d VALUES (1, NULL), (2, NULL) RETURNING *",
    "CREATE TRIGGER g AFTER INSERT ON u BEGIN INSERT INTO log WITH c AS (SELECT n() + new.x r) SELECT x.r, y.r FROM c x, c y; END;; INSERT INTO u VALUES (7, 1, 1), (8, 1, 1);; SELECT * FROM log",
    "CREATE TRIGGER g AFTER INSERT ON u BEGIN INSERT INTO log SELECT (SELECT n()), 7 IN (SELECT n()); END;; INSERT INTO u VALUES (7, 1, 1), (8, 1, 1);; SELECT * FROM log",
    "INSERT INTO t VALUES (1, n(), 0) ON CONFLICT DO UPDATE SET a = excluded.a, b = excluded.a + n() WHERE n() RETURNING *, n()",
    "UPDATE t SET id = n() + 10, a = n() WHERE n() > 3 RETURNING *",
    "UPDATE t SET a = n() FROM u WHERE k = id RETURNING *",
    "UPDATE t SET a = n() WHERE id = 2 RETURNING *",
    "DELETE FROM t WHERE n() > 4 RETURNING id, n()",
    "DELETE FROM t WHERE id IN (SELECT id FROM t ORDER BY n() LIMIT 2) RETURNING id",
    "CREATE TABLE z AS SELECT n() r FROM t;; SELECT * FROM z",
    "SELECT min(n()), a FROM t",
    "SELECT count(DISTINCT n() % 3), group_concat(n() ORDER BY id DESC) FILTER (WHERE n() > 2) FROM t",
    "SELECT group_concat(n() ORDER BY n()) FROM t",
    "SELECT id FROM t LIMIT n() - 4 OFFSET n()",
    "WITH RECURSIVE c(i, r) AS (SELECT 1, n() UNION SELECT i + 1, n() FROM c WHERE i < 4 ORDER BY 2) SELECT * FROM c",
    "SELECT n() FROM t UNION SELECT n() FROM u ORDER BY 1 DESC",
    "SELECT * FROM (SELECT * FROM t WHERE n() > 3) WHERE a = 2",
    "SELECT column1, column1 FROM (VALUES (n()), (n()))",
  ])("%s", (script) => {
    const expected = run("oracle", script);
    expect(expected).toHaveProperty("rows");
    expect(run("engine", script)).toEqual(expected);
  });
});

describe("a named value is one value, where SQLite evaluates it again", () => {
  test.each([
    ["SELECT n() AS r FROM t WHERE r > 4", "10; 6; 7; 9", 6],
    ["SELECT n() AS r FROM v WHERE r > 4 AND id > 3", "10; 7", 3],
    ["SELECT n() AS r FROM t ORDER BY -r", "10; 9; 7; 6; 3; 2", 6],
    ["SELECT n() AS r FROM t WHERE EXISTS (SELECT 1 FROM u WHERE k = r)", "2; 3", 6],
    ["SELECT n() % 3 AS r, count(*) FROM t GROUP BY 1 HAVING r > 0", "1, 2; 2, 1", 6],
    ["SELECT n() % 3, count(*) FROM t GROUP BY 1 HAVING n() % 3 > 0", "1, 2; 2, 1", 6],
    ["SELECT n() % 3 AS r, count(*) FROM t GROUP BY r + 1 HAVING sum(r) = r * count(*)", "0, 3; 1, 2; 2, 1", 6],
    ["SELECT 'g' || (n() % 3) AS g, count(*) FROM t GROUP BY n() % 3 ORDER BY g", "'g0', 3; 'g1', 2; 'g2', 1", 6],
    ["SELECT n() % 3 AS r, rank() OVER (ORDER BY count(*)) FROM t GROUP BY r", "0, 3; 1, 2; 2, 1", 6],
    ["SELECT a, n() AS r FROM t GROUP BY a HAVING r > 3", "1, 7; 3, 10", 3],
    ["SELECT max(a), n() AS r FROM t HAVING r = 7", "3, 7", 1],
    ["SELECT n() AS r, count(*) OVER () FROM t WHERE r > 8", "10, 2; 9, 2", 6],
    ["SELECT * FROM (SELECT n() % 3 AS r, count(*) FROM t GROUP BY 1) WHERE r > 0", "1, 2; 2, 1", 6],
    ["SELECT * FROM (SELECT id, n() AS r FROM t WHERE r > 8)", "3, 10; 6, 9", 6],
    ["SELECT sum(n()) OVER (ORDER BY id) FROM t ORDER BY sum(n()) OVER (ORDER BY id) DESC", "37; 28; 26; 20; 10; 7", 6],
    ["SELECT count(*) FROM t RIGHT JOIN u ON k > n() - 5", "11", 18],
    ["SELECT r, r FROM rv WHERE r > 8", "10, 10; 9, 9", 6],
    ["SELECT r, count(*) FROM u CROSS JOIN rv WHERE r > 8 GROUP BY r", "10, 3; 9, 3", 6],
    ["SELECT r FROM (SELECT n() AS r FROM t UNION ALL SELECT n() FROM u) WHERE r > 7", "10; 8; 9", 9],
    ["WITH c AS (SELECT id, n() AS r FROM t) SELECT sum(x.r = y.r) FROM c x JOIN c y USING (id)", "6", 6],
    ["WITH c AS (SELECT id FROM t WHERE n() > 8) SELECT id FROM c UNION ALL SELECT id FROM c", "3; 3; 6; 6", 6],
    ["SELECT id FROM t WHERE (a, b) IN (SELECT a, b FROM t ORDER BY n() LIMIT 2)", "2; 5", 6],
    ["SELECT EXISTS (SELECT 1 WHERE n() > 5) AS r FROM u WHERE r", "1; 1; 1", 1],
    ["SELECT (SELECT n()) AS r FROM u WHERE json_array(r) = '[7]'", "7; 7; 7", 1],
    ["SELECT json_array((SELECT json_array(n())))", "'[[7]]'", 1],
    [
      `CREATE TRIGGER g BEFORE INSERT ON u BEGIN INSERT INTO log VALUES (new.k, new.x); END;;
       INSERT INTO u VALUES (n() + 10, n(), 0);; SELECT count(*) FROM u JOIN log ON (k, x) = (p, q)`,
      "1",
      2,
    ],
    [
      `CREATE TRIGGER g INSTEAD OF UPDATE ON rv BEGIN INSERT INTO log VALUES (old.r, new.r); END;;
       UPDATE rv SET r = -r WHERE r > 8;; SELECT * FROM log`,
      "10, -10; 9, -9",
      6,
    ],
  ])("%s", (script, rows, calls) => {
    expect(run("engine", script)).toMatchObject({ rows: rows.split("; "), calls });
  });
});

test("windows with the same volatile PARTITION BY each sort by their own values", () => {
  const counts = "count(*) OVER (PARTITION BY n() % 2) AS size, count(*) OVER (PARTITION BY n() % 2 ORDER BY id)";
  const sql = `SELECT count(DISTINCT size) <= 2 AND sum(1.0 / size) < 2.01 FROM (SELECT ${counts} FROM (SELECT t.id FROM t, t AS o))`;
  expect(run("engine", sql)).toMatchObject({ rows: ["1"] });
});

test("the ORDER BY of a merged subquery is not taken for a result column with the same text", () => {
  expect(run("engine", "SELECT n() FROM (SELECT * FROM t ORDER BY n())").calls).toBe(12);
});

test("no function evaluates an argument twice", () => {
  const { engine } = new SideBySide();
  const seen: unknown[] = [];
  engine.function("once", (position, value) => {
    seen.push(position);
    return value;
  });
  const functions = engine
    .prepare("SELECT DISTINCT name, narg, type FROM pragma_function_list WHERE builtin")
    .raw()
    .all();
  let calls = 0;
  for (const [name, count, type] of functions as [string, number, string][]) {
    for (const value of ["1", "'[1]'", "'$'", "NULL", "x'00'"]) {
      const args = Array.from({ length: count < 0 ? 3 : count }, (_, at) => `once(${at}, ${value})`);
      for (const over of type === "w" ? ["", "OVER ()"] : [""]) {
        const sql = `SELECT "${name}"(${args}) ${over}`;
        seen.length = 0;
        engineOutcome(engine, sql);
        expect(seen, sql).toEqual([...new Set(seen)]);
        calls += seen.length;
      }
    }
  }
  expect(calls).toBeGreaterThan(1000);
});
