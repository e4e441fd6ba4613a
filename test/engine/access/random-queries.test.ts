// The fuzzer's queries, under policies, against the same queries on a copy that lacks the hidden rows.
import { expect, test } from "vitest";
import { type Database, quoteName } from "../../../engine/index.ts";
import type { Step } from "../../fuzz/case.ts";
import { Engine } from "../../fuzz/databases.ts";
import { playCase } from "../../fuzz/generate/script.ts";
import { render } from "../../fuzz/sql.ts";
import { Trial } from "../../fuzz/trial.ts";
import { Random } from "../../support/random.ts";
import { restricted, rows } from "./restricted.ts";

const SEEDS = Array.from({ length: Number(process.env.QUIRE_POLICY_CASES ?? 4) }, (_, index) => index + 1);

function generatedSteps(random: Random) {
  const steps: Step[] = [];
  const trial = new Trial(false, (step) => steps.push(step));
  playCase(random, trial);
  trial.close();
  return steps;
}

function engineAfter(steps: readonly Step[]) {
  const engine = new Engine(false);
  for (const step of steps) if (!step.reads) engine.answer(step);
  if (engine.database.inTransaction) engine.database.exec("ROLLBACK");
  engine.database.exec("PRAGMA case_sensitive_like = OFF; PRAGMA foreign_keys = OFF");
  return engine;
}

function names(database: Database, sql: string) {
  return rows(database, sql).flat() as string[];
}

function randomPolicy(random: Random, database: Database, table: string) {
  const column = () => quoteName(random.pick(names(database, `SELECT name FROM pragma_table_xinfo('${table}')`)));
  return random.pick([
    `${column()} > 1`,
    `${column()} IN (0, 1, 2, 'a', 'b')`,
    `${column()} = 1 OR ${column()} IS NULL OR ${column()} > 3`,
    `${column()} NOTNULL AND length(hex(${column()})) % 4 = 2`,
  ]);
}

test.each(SEEDS)("seed %i", (seed) => {
  const random = new Random(seed);
  const steps = generatedSteps(random);
  const [whole, filtered] = [engineAfter(steps), engineAfter(steps)];
  const objects = (type: string) =>
    names(whole.database, `SELECT name FROM sqlite_schema WHERE type = '${type}' AND name NOT LIKE 'sqlite%'`);
  const policies = Object.fromEntries(
    objects("table").map((name) => [name, randomPolicy(random, whole.database, name)]),
  );
  for (const trigger of objects("trigger")) {
    for (const { database } of [whole, filtered]) database.exec(`DROP TRIGGER ${trigger}`);
  }
  for (const [table, using] of Object.entries(policies)) {
    filtered.database.exec(`DELETE FROM ${table} WHERE (${using}) IS NOT 1`);
  }
  const caller = new Engine(false, restricted(whole.database, { policies }));
  let compared = 0;
  // The caller has a connection of its own, without the TEMP objects and the counts of changes that the steps made.
  const isOwn = /temp\.sqlite_schema|changes\(\)|last_insert_rowid\(\)/;
  for (const step of steps.filter(({ reads, sql }) => reads && !isOwn.test(render(sql)))) {
    const [actual, expected] = [caller.answer(step), filtered.answer(step)];
    // Which of a query's failures it meets first, if any, depends on the plan.
    if ("error" in actual || "error" in expected) {
      expect(actual).not.toMatchObject({ code: "crash" });
    } else {
      expect(actual, JSON.stringify([step.sql, policies])).toEqual(expected);
      compared++;
    }
  }
  expect(compared).toBeGreaterThan(0);
});
