import { SqlError } from "../errors.ts";
import type { FunctionHost } from "../functions/definition.ts";
import { meter, STEP_BATCH, startRow, tooMuchMemory } from "../meter.ts";
import type { LastJson } from "../values/function-host.ts";
import type { Integer, Value } from "../values/value.ts";
import { WorkingSpace } from "../working-space.ts";
import type { Session } from "./session.ts";

/** Steps that the expressions of one row may owe. */
const ROW_CREDIT = 4096;
/** One sort or table keeps at most this share of a statement's memory before it spills. */
const SORTS_AT_ONCE = 6;
/** Once a statement holds half of its memory, each may keep only this share of what it could before. */
const CROWDED_SHARE = 8;
/** Batches are made only while a statement holds less than this share of its memory. */
const SPARE_SHARE = 1 / 3;
const NO_PARAMETERS: readonly Value[] = [];

export interface Resource {
  /** Lets go of cursors, rows and scratch. It may be called when nothing is held. */
  close(): void;
}

/** What a query and its subqueries share so that the query can start again. See `restarts.ts`. */
class Restarts {
  /** How many subqueries that run only once have been compiled. */
  subqueries = 0;
  /** Set if doing part of the statement twice could be noticed, as when it calls a user's function that has effects. */
  isForbidden = false;
  /** Set while the query looks for its first row. */
  isPossible = false;
  /** The value of `rowsVisited` from which starting again would waste too much. */
  lastRow = 0;
  count = 0;
  /** Goes on with the subquery that has paused. */
  unfinished: (() => void) | undefined = undefined;
}

/**
 * What the closures of one compiled statement share. It serves one run at a time, between `start` and `finish`;
 * a statement that runs inside itself is compiled a second time.
 */
export class Runtime<S extends Session = Session> implements FunctionHost {
  parameters: readonly Value[] = NO_PARAMETERS;
  /** Differs for each run, so that whatever is computed once per run can tell when it is stale. */
  run = 0;
  /** The calls of `step` in this run. */
  rowsVisited = 0;
  lastJson: LastJson | undefined = undefined;
  /** Set while a batch is computed, whose rows the statement may never reach. Nothing with an effect may run then. */
  isAhead = false;
  readonly restarts: Restarts = new Restarts();
  private current: S | undefined = undefined;
  /** The bytes that this run keeps. Only `hold` changes it. */
  held = 0;
  private readonly resources: Resource[] = [];

  get session(): S {
    if (this.current === undefined) throw new SqlError("the statement is not running", "SQLITE_MISUSE");
    return this.current;
  }

  start(session: S, parameters: readonly Value[] = NO_PARAMETERS): void {
    this.current = session;
    this.parameters = parameters;
    this.held = 0;
    this.rowsVisited = 0;
    this.run++;
  }

  /** Must follow every `start`, however the run ended. */
  finish(): void {
    const resources = this.resources;
    for (let index = 0; index < resources.length; index++) resources[index].close();
    this.current = undefined;
    this.parameters = NO_PARAMETERS;
    this.lastJson = undefined;
    this.restarts.unfinished = undefined;
    WorkingSpace.wipeAll();
  }

  /** Has `finish` close the resource after every run. Called while compiling. */
  own<R extends Resource>(resource: R): R {
    this.resources.push(resource);
    return resource;
  }

  /** Counts one step. Every loop over rows calls it. */
  step(): void {
    this.rowsVisited++;
    if (--meter.fuel <= 0) this.payBatch();
  }

  /** Counts the steps of many rows at once. */
  stepOver(rows: number): void {
    this.rowsVisited += rows;
    meter.fuel -= rows;
    if (meter.fuel <= 0) this.payBatch();
  }

  /** Counts work inside a row, and stops a row that takes too much of it. */
  work(steps: number): void {
    meter.fuel -= steps;
    if (meter.fuel < -ROW_CREDIT) this.session.spend(0);
  }

  /** The bytes that one sort or table may hold before it spills. */
  get workMemory(): number {
    const { workMemory, memory } = this.session.limits;
    const room = Math.min(workMemory, memory / SORTS_AT_ONCE);
    return Math.floor(this.held > memory / 2 ? room / CROWDED_SHARE : room);
  }

  /** Whether the statement has room for memory that it could do without. */
  canSpare(bytes: number): boolean {
    return this.held + bytes <= this.session.limits.memory * SPARE_SHARE;
  }

  /** Counts memory that the statement keeps. A negative amount gives it back. */
  hold(bytes: number): void {
    this.held += bytes;
    if (bytes > 0 && this.held > this.session.limits.memory) throw tooMuchMemory(this.session.limits.memory);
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

  private payBatch(): void {
    const steps = STEP_BATCH - meter.fuel;
    meter.fuel = STEP_BATCH;
    startRow();
    this.session.spend(steps);
  }
}
