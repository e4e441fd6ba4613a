// Runs SQL scripts beside real SQLite: node test/sql/run.ts [--answers] [--show N] FILE...
// --answers prints all that SQLite said.
import { readFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { runScript } from "./script.ts";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { answers: { type: "boolean" }, show: { type: "string", default: "10" } },
});

function brief(outcome: unknown): string {
  return JSON.stringify(outcome).slice(0, 600);
}

for (const file of positionals) {
  let statements = 0;
  const differences = runScript(readFileSync(file, "utf8"), (sql, expected) => {
    statements++;
    if (values.answers) console.log(`${sql}\n  ${brief(expected)}`);
  });
  for (const { line, sql, expected, actual } of differences.slice(0, Number(values.show))) {
    console.log(`${file}:${line}: ${sql}\n  expected ${brief(expected)}\n  actual   ${brief(actual)}`);
  }
  console.log(`${file}: ${differences.length} of ${statements} statements differ`);
  if (differences.length > 0) process.exitCode = 1;
}
