import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { connectionOf } from "../../../engine/api/database.ts";
import { StepBudget } from "../../../engine/connection/step-budget.ts";
import { Database, PageCache } from "../../../engine/index.ts";
import { run, workload } from "./workload.ts";

function stepsOf(db: Database, work: () => void): number {
  const budget = new StepBudget(Infinity);
  connectionOf(db).budget = budget;
  work();
  return budget.spent;
}

test("a tenant's steps and file are the same whether or not a neighbour has just run the same statement", () => {
  const follow = (neighbourSecret: string) => {
    const cache = new PageCache(16 << 20);
    const [db, neighbour] = [new Database(undefined, { cache }), new Database(undefined, { cache })];
    const theirs = workload(neighbourSecret);
    const steps = workload("guess").map((sql, at) => {
      run(neighbour, theirs[at]);
      return stepsOf(db, () => run(db, sql));
    });
    return { steps, file: Buffer.from(db.serialize()).toString("base64") };
  };
  const afterAnother = follow("other");
  expect(afterAnother.steps.at(-1)).toBeGreaterThan(100);
  expect(follow("guess")).toEqual(afterAnother);
});

test("a query parses a document once, whatever a neighbour reads between its rows", () => {
  const document = JSON.stringify(Array.from({ length: 20_000 }, (_, n) => n));
  const steps = (rows: number, between: () => void) => {
    const db = new Database();
    const statement = db.prepare(`SELECT json_array_length(?, '$[' || value || ']') FROM generate_series(1, ${rows})`);
    return stepsOf(db, () => {
      for (const _ of statement.iterate(document)) between();
    });
  };
  const neighbour = new Database().prepare("SELECT json_array_length('[1]')");
  const alone = steps(10, () => {});
  expect(steps(10, () => neighbour.get())).toBe(alone);
  expect(alone).toBeLessThan(2 * steps(1, () => {}));
});

test.each([
  ["open", true],
  ["closed", false],
])("a secret is in the process's memory only while its database is: %s", (state, isFound) => {
  // A function that V8 is still compiling on another thread keeps the objects that it has seen alive.
  const flags = ["--no-concurrent-recompilation", "--no-concurrent-osr"];
  const output = execFileSync(process.execPath, [...flags, join(import.meta.dirname, "search-memory.ts"), state]);
  expect(JSON.parse(output.toString())).toEqual({ buffer: isFound, text: isFound, isOpen: isFound });
});
