import { SqlError } from "../errors.ts";
import type { FunctionHost } from "../functions/definition.ts";
import type { Integer, Value } from "../values/value.ts";
import type { Session } from "./session.ts";

/** Steps are reported to the session in batches, to keep the inner loops short. */
const STEP_BATCH = 256;
const NO_PARAMETERS: readonly Value[] = [];

export interface Resource {
  /** Lets go of cursors, rows and scratch. It may be called when nothing is held. */
  close(): void;
}

/**
 * What the closures of one compiled statement share. It serves one run at a time, between `start` and `finish`;
 * a statement that runs inside itself is compiled a second time.
 */
export class Runtime<S extends Session = Session> implements FunctionHost {
  parameters: readonly Value[] = NO_PARAMETERS;
  /** Differs for each run, so that whatever is computed once per run can tell when it is stale. */
  run = 0;
  private current: S | undefined = undefined;
  private fuel = STEP_BATCH;
  private held = 0;
  private readonly resources: Resource[] = [];

  get session(): S {
    if (this.current === undefined) throw new SqlError("the statement is not running", "SQLITE_MISUSE");
    return this.current;
  }

  start(session: S, parameters: readonly Value[] = NO_PARAMETERS): void {
    this.current = session;
    this.parameters = parameters;
    this.held = 0;
    this.run++;
  }

  /** Must follow every `start`, however the run ended. */
  finish(): void {
    const resources = this.resources;
    for (let index = 0; index < resources.length; index++) resources[index].close();
    this.current = undefined;
    this.parameters = NO_PARAMETERS;
  }

  /** Has `finish` close the resource after every run. Called while compiling. */
  own<R extends Resource>(resource: R): R {
    this.resources.push(resource);
    return resource;
  }

  /** Counts one step. Every loop over rows calls it. */
  step(): void {
    if (--this.fuel > 0) return;
    this.fuel = STEP_BATCH;
    this.session.spend(STEP_BATCH);
  }

  /** Counts memory that cannot spill. A negative amount gives it back. */
  hold(bytes: number): void {
    this.held += bytes;
    if (bytes > 0 && this.held > this.session.limits.memory) {
      throw new SqlError(`statement exceeds the memory limit of ${this.session.limits.memory} bytes`, "SQLITE_NOMEM");
    }
  }

  changes(): number {
    return this.session.changes();
  }

  totalChanges(): number {
    return this.session.totalChanges();
  }

  lastInsertRowid(): Integer {
    return this.session.lastInsertRowid();
  }

  claim(name: string): Value {
    return this.session.claim?.(name) ?? null;
  }

  now(): number {
    return this.session.now();
  }

  maxLength(): number {
    return this.session.maxLength();
  }

  spend(steps: number): void {
    this.session.spend(steps);
  }
}
