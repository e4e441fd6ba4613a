import { Random } from "../support/random.ts";
import { playCase } from "./generate/script.ts";
import { type Failure, type Observer, Trial } from "./trial.ts";

/** What SQLite made of the statements, which shows whether they test anything. */
export class Tally {
  cases = 0;
  statements = 0;
  withRows = 0;
  errors = 0;
  /** By the message, less the names in it. */
  readonly errorKinds = new Map<string, number>();
  /** The seeds of the cases, by the reason. */
  readonly tolerated = new Map<string, number[]>();

  observer(seed: number): Observer {
    return (_step, answer, reason) => {
      this.statements++;
      if ("rows" in answer && answer.rows.length > 0) this.withRows++;
      if (reason !== undefined) this.tolerated.set(reason, [...(this.tolerated.get(reason) ?? []), seed]);
      if (!("error" in answer)) return;
      this.errors++;
      const kind = answer.error.replace(/:.*|\S*\d\S*/g, "…");
      this.errorKinds.set(kind, (this.errorKinds.get(kind) ?? 0) + 1);
    };
  }
}

/** Makes and runs the one case that a seed stands for. */
export function fuzzCase(seed: number, tally: Tally): Failure | undefined {
  const random = new Random(seed);
  const trial = new Trial(random.chance(0.3), tally.observer(seed));
  tally.cases++;
  playCase(random, trial);
  return trial.finish();
}
