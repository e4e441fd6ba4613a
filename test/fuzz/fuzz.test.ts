import { expect, test } from "vitest";
import { type Case, fold } from "./case.ts";
import { Oracle } from "./databases.ts";
import { fuzzCase, Tally } from "./fuzz.ts";
import { describeFailure } from "./report.ts";
import { shrink } from "./shrink.ts";
import { list, nested, optimizable, optional, render, sortedOn, sql } from "./sql.ts";
import { type Failure, Trial } from "./trial.ts";
import { WatchedRunner } from "./watched/runner.ts";

test("generated statements get SQLite's answers", { timeout: 300_000 }, () => {
  const tally = new Tally();
  for (let seed = 1; tally.statements < 5000; seed++) {
    const failure = fuzzCase(seed, tally);
    expect(failure && describeFailure(seed, shrink(failure))).toBeUndefined();
  }
  // Statements that fail or find nothing agree too easily.
  expect(tally.withRows / tally.statements).toBeGreaterThan(0.3);
  expect(tally.errors / tally.statements).toBeLessThan(0.1);
});

test("a difference is found, and shrunk to the statements that cause it", () => {
  const filter = optional(" WHERE a > 0");
  const steps = [
    { sql: "CREATE TABLE t (a)" },
    { sql: "CREATE TABLE unrelated (a)" },
    { sql: sql`INSERT INTO t VALUES ${list(["(1)", "(2)", "(3)"])}` },
    { sql: sql`SELECT ${list(["a", "hex(randomblob(16))", "a + 1"])} FROM t${filter}`, reads: true },
  ];
  const trial = new Trial(true);
  for (const step of steps) trial.run(step);
  const shrunk: Case = shrink(trial.finish() as Failure);
  expect(shrunk.cramped).toBe(false);
  expect(shrunk.steps.map((step) => render(step.sql))).toEqual([
    "CREATE TABLE t (a)",
    "INSERT INTO t VALUES (3)",
    "SELECT hex(randomblob(16)) FROM t",
  ]);
});

test("a hang in SQLite skips its case, and one in the engine is a failure", { timeout: 120_000 }, async () => {
  const runner = new WatchedRunner(1, new URL("watched/planted-hangs.ts", import.meta.url));
  const tally = new Tally();
  const failures = [await runner.run(0, tally), await runner.run(1, tally)];
  await runner.close();
  expect(failures).toEqual([undefined, expect.stringContaining("Seed 1 never finished. The engine did not answer")]);
  expect([...tally.skipped]).toEqual([[0, "The engine answered, but SQLite did not: SELECT 'SQLite hangs'"]]);
});

test("SQLite's wrong answer to a join with a sorted compound is known by its own other answer", () => {
  const tally = new Tally();
  const trial = new Trial(false, tally.observer(1));
  const compound = nested("SELECT +column1 AS a FROM u UNION ALL SELECT NULL FROM t x RIGHT JOIN (t y) ORDER BY 1");
  trial.run({ sql: "CREATE TABLE t (a, b)" });
  trial.run({ sql: "INSERT INTO t VALUES (1, 2)" });
  trial.run({ sql: optimizable("CREATE INDEX i ON t (a) WHERE b IS NULL", "SELECT 1") });
  trial.run({ sql: "CREATE TABLE u AS VALUES (1), (1)" });
  trial.run({ sql: "ANALYZE" });
  trial.run({ sql: "ALTER TABLE t DROP COLUMN b" });
  trial.run({ sql: sql`SELECT z.b FROM (${compound}) c JOIN t z ON c.a = z.b`, reads: true });
  expect(trial.finish()).toBeUndefined();
  expect([...tally.tolerated.keys()]).toEqual([expect.stringContaining("depends on its plan")]);
});

test("rows that SQLite leaves unsorted are known by its own sort of them", () => {
  const tally = new Tally();
  const trial = new Trial(false, tally.observer(1));
  trial.run({ sql: "CREATE TABLE loose AS SELECT '2' AS b UNION ALL SELECT 2" });
  trial.run({ sql: "CREATE TABLE typed (b INT)" });
  trial.run({ sql: "INSERT INTO typed VALUES (2)" });
  const query = sql`SELECT typed.rowid AS a, loose.b FROM typed LEFT JOIN loose USING (b) ORDER BY ${sortedOn("1, 2")}`;
  trial.run({ sql: query, reads: true, sortedBy: [0, 1] });
  expect(trial.finish()).toBeUndefined();
  expect([...tally.tolerated.keys()]).toEqual([expect.stringContaining("depends on its plan")]);
});

test("the INTEGER that SQLite returns for a deleted parent's REAL key is tolerated", () => {
  const tally = new Tally();
  const trial = new Trial(false, tally.observer(1));
  trial.run({
    sql: "CREATE TABLE t (a, b REAL, c REAL, PRIMARY KEY (b), UNIQUE (c, b), FOREIGN KEY (b, a) REFERENCES t (c, b))",
  });
  trial.run({ sql: "INSERT INTO t VALUES (NULL, 1, 1)" });
  trial.run({ sql: "DELETE FROM t RETURNING quote(c) AS r" });
  expect(trial.finish()).toBeUndefined();
  expect([...tally.tolerated.keys()]).toEqual([expect.stringContaining("whole REAL key")]);
});

test("answers keep types, and the order of the sorted columns only", () => {
  const oracle = new Oracle();
  const text = "SELECT column1 AS a, column2 AS b FROM (VALUES (2, 1.0), (1, 'A '))";
  expect(oracle.answer({ sql: text })).toEqual({ columns: ["a", "b"], rows: ["1, 'A '", "2, 1.0"], order: [] });
  expect(oracle.answer({ sql: text, sortedBy: [0], representatives: [1] })).toEqual({
    columns: ["a", "b"],
    rows: ["1, 'a'", "2, 1"],
    order: ["2", "1"],
  });
  expect([2 ** 63, 1.5, "É"].map(fold)).toEqual([2 ** 63, 1.5, "É"]);
});
