// Runs the cases. It has a thread of its own, so that the watchdog in runner.ts can end a case that never returns.
import { parentPort, workerData } from "node:worker_threads";
import { Random } from "../../support/random.ts";
import { type Counts, Fault, type Fuzzer, Probe } from "./probe.ts";
import { Pulse } from "./pulse.ts";
import { shrinkData } from "./shrink-data.ts";

export interface Order {
  /** The URL of the module that exports `fuzzer`. */
  readonly module: string;
  readonly server: string;
  readonly seed: number;
  /** A failure of one of these kinds is not shrunk again. */
  readonly known: readonly string[];
}

export interface Failure {
  readonly seed: number;
  readonly kind: string;
  readonly detail: string;
  readonly input: unknown;
}

export type Report = { readonly input: unknown } | { readonly counts: Counts; readonly failure: Failure | undefined };

const SHRINK_MILLISECONDS = 15_000;
const pulse = new Pulse(workerData);
const report = (message: Report) => parentPort?.postMessage(message);

function kindOf(error: unknown): string {
  if (error instanceof Fault) return error.kind;
  const { message = String(error), stack = "" } = Object(error) as Partial<Error>;
  // The stack can run out at any frame.
  const place = message.includes("call stack") ? undefined : /[\w-]+\/[\w-]+\.ts:\d+/.exec(stack)?.[0];
  return `${message.slice(0, 60).replace(/-?\d+/g, "N")}${place ? ` at ${place}` : ""}`;
}

async function runCase({ module, server, seed, known }: Order): Promise<void> {
  const { fuzzer }: { fuzzer: Fuzzer<unknown> } = await import(module);
  const newProbe = () => new Probe(server, (what) => pulse.beat(what));
  const faultOf = async (input: unknown, probe: Probe) => {
    try {
      await fuzzer.run(input, probe);
      return undefined;
    } catch (error) {
      const detail = error instanceof Fault ? error.message : ((error as Error)?.stack ?? String(error));
      return { kind: kindOf(error), detail };
    }
  };
  const whole = await fuzzer.generate(new Random(seed), newProbe());
  report({ input: whole });
  const probe = newProbe();
  const fault = await faultOf(whole, probe);
  if (fault === undefined) return report({ counts: probe.counts, failure: undefined });
  const fails = async (smaller: unknown) => (await faultOf(smaller, newProbe()))?.kind === fault.kind;
  const input = known.includes(fault.kind) ? whole : await shrinkData(whole, fails, SHRINK_MILLISECONDS);
  report({ counts: probe.counts, failure: { seed, ...fault, input } });
}

parentPort?.on("message", runCase);
