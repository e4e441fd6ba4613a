// Runs SQL scripts beside real SQLite: node test/sql/run.ts [--errors] [--answers] [--show N] FILE...
// A mistyped case fails on both sides and so agrees. --errors lists what SQLite refused, and --answers all it said.
import { readFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { runScript } from "./script.ts";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { errors: { type: "boolean" }, answers: { type: "boolean" }, show: { type: "string", default: "10" } },
});

function brief(outcome: unknown): string {
  return JSON.stringify(outcome).slice(0, 600);
}

for (const file of positionals) {
  let statements = 0;
  const differences = runScript(readFileSync(file, "utf8"), (sql, expected) => {
    statements++;
    if (values.answers || (values.errors && "error" in expected)) console.log(`${sql}\n  ${brief(expected)}`);
  });
  for (const { line, sql, expected, actual } of differences.slice(0, Number(values.show))) {
    console.log(`${file}:${line}: ${sql}\n  sqlite ${brief(expected)}\n  engine ${brief(actual)}`);
  }
  console.log(`${file}: ${differences.length} of ${statements} statements differ`);
  if (differences.length > 0) process.exitCode = 1;
}
