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
  /** What SQLite never finished, by the seed. The statements of such a case are not counted. */
  readonly skipped = new Map<number, string>();
  cpuSeconds = 0;

  add(other: Tally): void {
    for (const count of ["cases", "statements", "withRows", "errors", "cpuSeconds"] as const)
      this[count] += other[count];
    for (const [kind, count] of other.errorKinds) this.countErrors(kind, count);
    for (const [reason, seeds] of other.tolerated) this.tolerate(reason, seeds);
  }

  observer(seed: number): Observer {
    return (_step, answer, reason) => {
      this.statements++;
      if ("rows" in answer && answer.rows.length > 0) this.withRows++;
      if (reason !== undefined) this.tolerate(reason, [seed]);
      if (!("error" in answer)) return;
      this.errors++;
      this.countErrors(answer.error.replace(/:.*|\S*\d\S*/g, "…"), 1);
    };
  }

  private countErrors(kind: string, count: number): void {
    this.errorKinds.set(kind, (this.errorKinds.get(kind) ?? 0) + count);
  }

  private tolerate(reason: string, seeds: readonly number[]): void {
    this.tolerated.set(reason, [...(this.tolerated.get(reason) ?? []), ...seeds]);
  }
}

type Player = (random: Random, trial: Trial, seed: number) => void;

/** Makes and runs the one case that a seed stands for. */
export function fuzzCase(seed: number, tally: Tally, play: Player = playCase): Failure | undefined {
  const start = process.cpuUsage();
  const random = new Random(seed);
  const trial = new Trial(random.chance(0.3), tally.observer(seed));
  tally.cases++;
  play(random, trial, seed);
  const failure = trial.finish();
  const { user, system } = process.cpuUsage(start);
  tally.cpuSeconds += (user + system) / 1e6;
  return failure;
}
