import { showValue } from "../support/oracle.ts";
import type { Step } from "./case.ts";
import { parametersIn } from "./databases.ts";
import type { Tally } from "./fuzz.ts";
import { render } from "./sql.ts";
import type { Failure } from "./trial.ts";

const ANSWER_CHARACTERS = 700;

function describeStep(step: Step): string {
  const text = render(step.sql);
  const bound = Object.entries(parametersIn(text, step)).map(([name, value]) => `:${name} = ${showValue(value)}`);
  return bound.length > 0 ? `${text}; -- ${bound.join(", ")}` : `${text};`;
}

/** A script in the form of those in `test/sql`. */
export function describeFailure(seed: number, { steps, cramped, inFile, expected, actual }: Failure): string {
  return [
    `-- @new Seed ${seed}${cramped ? ", with little memory" : ""}${inFile ? ": the file is unsound" : ""}`,
    ...steps.map(describeStep),
    `-- sqlite ${JSON.stringify(expected).slice(0, ANSWER_CHARACTERS)}`,
    `-- engine ${JSON.stringify(actual).slice(0, ANSWER_CHARACTERS)}`,
  ].join("\n");
}

export function describeTally({ cases, statements, withRows, errors, tolerated, skipped }: Tally): string {
  return [
    `${cases} cases, ${statements} statements: ${withRows} returned rows, ${errors} were errors`,
    ...[...tolerated].map(
      ([reason, seeds]) => `${seeds.length} tolerated, in seeds ${[...new Set(seeds)].join(" ")}. ${reason}`,
    ),
    `${skipped.size} cases skipped`,
    ...[...skipped].map(([seed, activity]) => `Seed ${seed} was skipped. ${activity}`),
  ].join("\n");
}
