import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import { startServer } from "../../../cli/server/server.ts";
import type { Workerd } from "../../../cli/server/workerd.ts";
import { bundleWorker } from "../../../scripts/bundle-worker.ts";
import { ADMIN_KEY } from "./http.ts";
import type { Counts } from "./probe.ts";
import { Pulse } from "./pulse.ts";
import type { Failure, Order, Report } from "./thread.ts";

export interface Target {
  readonly module: URL;
  readonly needsServer: boolean;
}

/** A run ends at whichever bound it meets first. */
export interface Plan {
  readonly seed: number;
  readonly cases?: number;
  readonly milliseconds?: number;
  /** How many kinds of failure end it. */
  readonly failures?: number;
}

export interface Result extends Counts {
  cases: number;
  /** Of this process and the server together. */
  cpuSeconds: number;
  /** The first of each kind. */
  readonly failures: Failure[];
}

/** Less Node's reserve, the stack is V8's default, as in a Worker. Running out of the heap ends the thread, and is a failure. */
const THREAD_LIMITS = { stackSizeMb: 1.15, maxOldGenerationSizeMb: 1024 };
const WATCH_MILLISECONDS = 200;
/** An input that waits without working has hung too. */
const IDLE_MILLISECONDS = 120_000;
const TICKS_PER_SECOND = 100;

/** Runs fuzzers, one at a time, in a watched thread and against a server of its own on loopback. */
export class Runner {
  readonly #hangSeconds: number;
  readonly #pulse = new Pulse();
  readonly #folder = mkdtempSync(join(tmpdir(), "quiredb-fuzz-"));
  #thread: Worker | undefined;
  #server: Workerd | undefined;
  #endedServerSeconds = 0;

  /** An input hangs when it has taken `hangSeconds` of CPU, so a busy machine raises no false alarm. */
  constructor(hangSeconds = 10) {
    this.#hangSeconds = hangSeconds;
  }

  async run(target: Target, plan: Plan, onFailure?: (failure: Failure) => void): Promise<Result> {
    const { cases = Infinity, milliseconds = Infinity, failures = 1 } = plan;
    const result: Result = { cases: 0, cpuSeconds: 0, accepted: 0, refused: 0, refusals: new Map(), failures: [] };
    const [start, deadline] = [this.#cpuSeconds(), performance.now() + milliseconds];
    while (result.cases < cases && performance.now() < deadline && result.failures.length < failures) {
      const server = target.needsServer ? await this.#serverUrl() : "";
      const known = result.failures.map(({ kind }) => kind);
      const seed = plan.seed + result.cases++;
      const { counts, failure } = await this.#runCase({ module: target.module.href, server, seed, known });
      if (counts) add(result, counts);
      else await this.#stopAll();
      if (failure === undefined || known.includes(failure.kind)) continue;
      result.failures.push(failure);
      onFailure?.(failure);
    }
    result.cpuSeconds = this.#cpuSeconds() - start;
    return result;
  }

  async close(): Promise<void> {
    await this.#stopAll();
    rmSync(this.#folder, { recursive: true, force: true });
  }

  /** There are no counts if the case never finished. */
  #runCase(order: Order): Promise<{ counts?: Counts; failure: Failure | undefined }> {
    // A thread that is ended cannot delete its own files.
    const env = { ...process.env, TMPDIR: this.#folder };
    const options = { workerData: this.#pulse.memory, resourceLimits: THREAD_LIMITS, env };
    this.#thread ??= new Worker(new URL("thread.ts", import.meta.url), options);
    const thread = this.#thread;
    const { promise, resolve, reject } = Promise.withResolvers<{ counts?: Counts; failure: Failure | undefined }>();
    let input: unknown;
    const abandon = (kind: string, cause = "") =>
      resolve({ failure: { seed: order.seed, kind, detail: `${kind} in: ${this.#pulse.activity}\n${cause}`, input } });
    // With no input yet, it is the fuzzer that has failed.
    const onError = (error: Error) => (input === undefined ? reject(error) : abandon("the thread died", error.stack));
    const onMessage = (report: Report) => {
      if ("counts" in report) resolve(report);
      else input = report.input;
    };
    let last = { beats: -1, cpu: 0, time: 0 };
    const watchdog = setInterval(() => {
      const now = { beats: this.#pulse.beats, cpu: this.#cpuSeconds(), time: performance.now() };
      // Loading the modules is not the input's doing.
      if (now.beats !== last.beats || input === undefined) last = now;
      if (now.cpu - last.cpu > this.#hangSeconds || now.time - last.time > IDLE_MILLISECONDS) abandon("a hang");
    }, WATCH_MILLISECONDS);
    thread.on("message", onMessage).on("error", onError).postMessage(order);
    return promise.finally(() => {
      clearInterval(watchdog);
      thread.off("message", onMessage).off("error", onError);
    });
  }

  async #serverUrl(): Promise<string> {
    if (this.#server === undefined) {
      const script = join(this.#folder, "worker.js");
      await bundleWorker(fileURLToPath(new URL("fuzzed-worker.ts", import.meta.url)), script);
      const folder = mkdtempSync(join(this.#folder, "data-"));
      this.#server = await startServer({ script, folder, port: 0, adminKey: ADMIN_KEY });
    }
    return this.#server.url;
  }

  async #stopAll(): Promise<void> {
    const [thread, server] = [this.#thread, this.#server];
    this.#endedServerSeconds += this.#serverSeconds();
    this.#thread = this.#server = undefined;
    await thread?.terminate();
    await server?.stop();
  }

  #cpuSeconds(): number {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6 + this.#endedServerSeconds + this.#serverSeconds();
  }

  /** Only Linux tells. Elsewhere a server's hang shows by the clock. */
  #serverSeconds(): number {
    if (this.#server === undefined) return 0;
    try {
      const [user, system] = readFileSync(`/proc/${this.#server.pid}/stat`, "utf8").split(" ").slice(13, 15);
      return (Number(user) + Number(system)) / TICKS_PER_SECOND;
    } catch {
      return 0;
    }
  }
}

function add(total: Counts, counts: Counts): void {
  total.accepted += counts.accepted;
  total.refused += counts.refused;
  for (const [kind, count] of counts.refusals) total.refusals.set(kind, (total.refusals.get(kind) ?? 0) + count);
}
