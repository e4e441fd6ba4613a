import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import type { Tally } from "../fuzz.ts";
import { WAITING_FOR_SQLITE } from "../trial.ts";
import type { Report } from "./child.ts";

const GENERATOR = new URL("../generate/script.ts", import.meta.url);
const HANG_SECONDS = 60;

/** Runs cases in a process of their own, for nothing less than the end of its process stops `node:sqlite`. */
export class WatchedRunner {
  readonly #arguments: string[];
  #child: ChildProcess | undefined;

  /** A statement hangs when it has taken `hangSeconds` of CPU. `generator` is the module that exports `playCase`. */
  constructor(hangSeconds = HANG_SECONDS, generator = GENERATOR) {
    this.#arguments = [String(hangSeconds), generator.href];
  }

  /** Adds a case to the tally, and describes its failure. Only a hang in SQLite's own answer is skipped. */
  async run(seed: number, tally: Tally): Promise<string | undefined> {
    const { report, lastWords } = await this.#ask(seed);
    if (report !== undefined) {
      tally.add(report.tally);
      return report.failure;
    }
    tally.cases++;
    if (!lastWords.startsWith(WAITING_FOR_SQLITE)) return `-- Seed ${seed} never finished. ${lastWords}`;
    tally.skipped.set(seed, lastWords);
    return undefined;
  }

  async close(): Promise<void> {
    const child = this.#child;
    this.#child = undefined;
    if (child?.kill("SIGKILL")) await once(child, "exit");
  }

  /** Gives the last report, so a failure whose shrinking hangs comes whole. */
  #ask(seed: number): Promise<{ report: Report | undefined; lastWords: string }> {
    this.#child ??= fork(new URL("child.ts", import.meta.url), this.#arguments, {
      execArgv: [],
      serialization: "advanced",
      stdio: ["ignore", "pipe", "inherit", "ipc"],
    });
    const child = this.#child;
    let report: Report | undefined;
    let lastWords = "";
    return new Promise((resolve) => {
      const finish = () => {
        child.removeAllListeners("message").removeAllListeners("close").stdout?.removeAllListeners("data");
        resolve({ report, lastWords });
      };
      child.stdout?.on("data", (text) => {
        lastWords += text;
      });
      child.on("message", (message: Report) => {
        report = message;
        if (report.isLast) finish();
      });
      child.on("close", (code, signal) => {
        this.#child = undefined;
        lastWords ||= `Its process ended with ${signal ?? code}.`;
        finish();
      });
      child.send(seed);
    });
  }
}
