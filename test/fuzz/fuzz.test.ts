import { expect, test } from "vitest";
import { type Case, fold } from "./case.ts";
import { Oracle } from "./databases.ts";
import { fuzzCase, Tally } from "./fuzz.ts";
import { describeFailure } from "./report.ts";
import { shrink } from "./shrink.ts";
import { list, optional, render, sql } from "./sql.ts";
import { type Failure, Trial } from "./trial.ts";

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
