// npm run fuzz                                   every fuzzer, for a few seconds each
// npm run fuzz -- NAME --minutes M --seed N      the named ones; `--cases N` bounds a run by count instead
// npm run fuzz -- --seed N --statements N        `differential`, which compares the engine with real SQLite
// Each case has the next seed, so `--seed N --cases 1` repeats case N alone. A fuzzer stops after --failures failures,
// each printed with its seed and a shrunk input. --errors counts the refusals, by message.
// With FUZZ_TOLERATE=nothing in the environment, the differences that tolerated.ts lists are printed too.
import { parseArgs } from "node:util";
import { describeFault, describeResult } from "./robustness/describe.ts";
import { type Plan, Runner } from "./robustness/runner.ts";
import { TARGETS } from "./robustness/targets.ts";

const DIFFERENTIAL = "differential";
const NAMES = [DIFFERENTIAL, ...TARGETS.keys()];
const DEFAULT_MINUTES = 0.25;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seed: { type: "string" },
    minutes: { type: "string" },
    cases: { type: "string" },
    statements: { type: "string" },
    failures: { type: "string" },
    errors: { type: "boolean" },
  },
});

function refuse(message: string): never {
  console.error(message);
  return process.exit(2);
}

function numberOption(option: Exclude<keyof typeof values, "errors">, fallback: number): number {
  const text = values[option];
  if (text === undefined) return fallback;
  const [form, name] = option === "minutes" ? [/^\d*\.?\d+$/, "a number"] : [/^\d+$/, "a whole number"];
  return form.test(text) ? Number(text) : refuse(`--${option} takes ${name}, not "${text}"`);
}

function printRefusals(kinds: ReadonlyMap<string, number>): void {
  if (values.errors)
    for (const [kind, count] of [...kinds].sort((a, b) => b[1] - a[1])) console.log(`${count}\t${kind}`);
}

/** Returns how many differences it found. */
async function compareWithSqlite(plan: Required<Plan>, statements: number): Promise<number> {
  const { Tally } = await import("./fuzz.ts");
  const { describeTally } = await import("./report.ts");
  const { WatchedRunner } = await import("./watched/runner.ts");
  const [tally, watched, deadline] = [new Tally(), new WatchedRunner(), performance.now() + plan.milliseconds];
  const goesOn = () => tally.statements < statements && tally.cases < plan.cases && performance.now() < deadline;
  let failures = 0;
  for (let seed = plan.seed; goesOn() && failures < plan.failures; seed++) {
    const failure = await watched.run(seed, tally);
    if (failure === undefined) continue;
    failures++;
    console.log(`${failure}\n`);
  }
  await watched.close();
  printRefusals(tally.errorKinds);
  console.log(
    `${DIFFERENTIAL}: ${describeTally(tally)}\n${tally.cpuSeconds.toFixed(1)} s of CPU, ${failures} differences`,
  );
  return failures;
}

const statements = numberOption("statements", Infinity);
const cases = numberOption("cases", Infinity);
const isCounted = Math.min(statements, cases) < Infinity;
const plan = {
  seed: numberOption("seed", Date.now() % 1_000_000_000),
  cases,
  milliseconds: 60_000 * numberOption("minutes", isCounted ? Infinity : DEFAULT_MINUTES),
  failures: numberOption("failures", 5),
};
const names = positionals.length > 0 ? positionals : statements < Infinity ? [DIFFERENTIAL] : NAMES;
for (const name of names) {
  if (!NAMES.includes(name)) refuse(`There is no fuzzer "${name}". The fuzzers are ${NAMES.join(", ")}.`);
  if (statements < Infinity && name !== DIFFERENTIAL)
    refuse(`--statements is for ${DIFFERENTIAL}. Bound ${name} with --cases.`);
}

console.log(`Starting at seed ${plan.seed}`);
const runner = new Runner();
try {
  for (const name of names) {
    const target = TARGETS.get(name);
    if (target === undefined) {
      if ((await compareWithSqlite(plan, statements)) > 0) process.exitCode = 1;
      continue;
    }
    const result = await runner.run(target, plan, (failure) => console.log(describeFault(name, failure)));
    printRefusals(result.refusals);
    console.log(describeResult(name, result));
    if (result.failures.length > 0) process.exitCode = 1;
  }
} finally {
  await runner.close();
}
