// Runs the case of each seed that runner.ts sends, with watchdog.ts in a second thread.
import { Worker } from "node:worker_threads";
import { fuzzCase, Tally } from "../fuzz.ts";
import { describeFailure } from "../report.ts";
import { shrink } from "../shrink.ts";
import { pulse } from "../trial.ts";

export interface Report {
  readonly tally: Tally;
  readonly failure: string | undefined;
  /** Otherwise the failure is being shrunk. */
  readonly isLast: boolean;
}

const [hangSeconds, generator] = process.argv.slice(2);

function send(report: Report): Promise<unknown> {
  return new Promise((resolve) => process.send?.(report, resolve));
}

async function runCase(seed: number): Promise<void> {
  const { playCase } = await import(generator);
  const tally = new Tally();
  const failure = fuzzCase(seed, tally, playCase);
  await send({ tally, failure: failure && describeFailure(seed, failure), isLast: failure === undefined });
  if (failure !== undefined) await send({ tally, failure: describeFailure(seed, shrink(failure)), isLast: true });
}

const workerData = { memory: pulse.memory, hangSeconds: Number(hangSeconds) };
new Worker(new URL("watchdog.ts", import.meta.url), { workerData }).unref();
process.on("message", runCase);
