import { RequestError } from "../../../client/request-error.ts";
import { SqlError } from "../../../engine/errors.ts";
import { FormatError } from "../../../formats/format-error.ts";
import type { Random } from "../../support/random.ts";

/** A case is plain data, so that one shrinker serves all. `run` throws if the product misbehaves. */
export interface Fuzzer<Case> {
  generate(random: Random, probe: Probe): Case | Promise<Case>;
  run(input: Case, probe: Probe): void | Promise<void>;
}

/** An outcome that is neither a result nor a clean error. Its `kind` stays the same while the case shrinks. */
export class Fault extends Error {
  readonly kind: string;

  constructor(kind: string, detail = "") {
    super(`${kind}: ${detail.slice(0, 600)}`);
    this.kind = kind;
  }
}

/** V8's own words, which show in a refusal only if something caught a bug and passed it on. */
const RUNTIME_WORDS =
  /Cannot (?:read prop|set prop|convert|mix|destructure)|[^'] is not (?:a function|iterable|defined)|call stack size|Invalid (?:string|array|typed array) length|(?:Type|Range|Reference)Error/;

/** The engine's last guard. It has no `cause` to show once it has been sent or given a line number. */
const EXHAUSTION = /statement is nested too deeply|out of memory/;

export function requireCleanMessage(message: string): void {
  const [words] = RUNTIME_WORDS.exec(message) ?? EXHAUSTION.exec(message) ?? [];
  if (words) throw new Fault(`a refusal hides "${words}"`, message);
}

/** Throws anything but a refusal that the product meant to give. */
export function cleanError(error: unknown): Error {
  if (!(error instanceof SqlError || error instanceof FormatError || error instanceof RequestError)) throw error;
  for (let cause = error.cause; cause instanceof Error; cause = cause.cause) {
    if (cause instanceof TypeError || cause instanceof RangeError) throw cause;
  }
  requireCleanMessage(error.message);
  return error;
}

export interface Counts {
  accepted: number;
  refused: number;
  /** By the message, less the names in it. */
  readonly refusals: Map<string, number>;
}

/** What a fuzzer feeds its inputs through. It judges and counts their outcomes. */
export class Probe {
  readonly counts: Counts = { accepted: 0, refused: 0, refusals: new Map() };
  /** The URL of the server, for the fuzzers that have one. */
  readonly server: string;
  /** Tells the watchdog what is starting. */
  readonly begin: (what: string) => void;

  constructor(server: string, begin: (what: string) => void) {
    this.server = server;
    this.begin = begin;
  }

  /** Returns the refusal, if there was one. */
  attempt(what: string, work: () => unknown): Error | undefined {
    this.begin(what);
    try {
      work();
    } catch (error) {
      const refusal = cleanError(error);
      this.count(refusal.message);
      return refusal;
    }
    this.count();
    return undefined;
  }

  count(refusal?: string): void {
    const { counts } = this;
    if (refusal === undefined) {
      counts.accepted++;
      return;
    }
    const kind = refusal
      .slice(0, 100)
      .replace(/"[^"]*"?|'[^']*'|\d+|: [\s\S]*/g, "…")
      .slice(0, 70);
    counts.refused++;
    counts.refusals.set(kind, (counts.refusals.get(kind) ?? 0) + 1);
  }
}
