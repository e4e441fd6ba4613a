// Compares the engine with real SQLite on generated statements: npm run fuzz -- --seed N --statements N
// Each case has the next seed, so `--seed N --statements 1` repeats case N alone. The run stops after --failures
// differences, each printed as a shrunk script. --errors counts what SQLite refused, by message.
// With FUZZ_TOLERATE=nothing in the environment, the differences that tolerated.ts lists are printed too.
import { parseArgs } from "node:util";
import { fuzzCase, Tally } from "./fuzz.ts";
import { describeFailure, describeTally } from "./report.ts";
import { shrink } from "./shrink.ts";

const { values } = parseArgs({
  options: {
    seed: { type: "string", default: String(Date.now() % 1_000_000_000) },
    statements: { type: "string", default: "100000" },
    failures: { type: "string", default: "5" },
    errors: { type: "boolean" },
  },
});

function wholeNumber(option: "seed" | "statements" | "failures"): number {
  if (/^\d+$/.test(values[option])) return Number(values[option]);
  console.error(`--${option} takes a whole number, not "${values[option]}"`);
  return process.exit(2);
}

const firstSeed = wholeNumber("seed");
const statements = wholeNumber("statements");
const maxFailures = wholeNumber("failures");
const tally = new Tally();
let failures = 0;
console.log(`Starting at seed ${firstSeed}`);
for (let seed = firstSeed; tally.statements < statements && failures < maxFailures; seed++) {
  const failure = fuzzCase(seed, tally);
  if (failure === undefined) continue;
  failures++;
  console.log(`${describeFailure(seed, shrink(failure))}\n`);
}
if (values.errors) {
  for (const [kind, count] of [...tally.errorKinds].sort((a, b) => b[1] - a[1])) console.log(`${count}\t${kind}`);
}
console.log(`${describeTally(tally)}\n${failures} differences`);
if (failures > 0) process.exitCode = 1;
