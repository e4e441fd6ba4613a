import { isDeepStrictEqual } from "node:util";
import { oracleOutcome } from "../support/oracle.ts";
import { withRealSqlite } from "../support/sqlite-file.ts";
import type { Case, Step } from "./case.ts";
import { type Answer, Engine, Oracle } from "./databases.ts";
import { Pulse } from "./robustness/pulse.ts";
import { render } from "./sql.ts";
import { reasonToTolerate } from "./tolerated.ts";

export interface Failure extends Case {
  /** Real SQLite found fault with the engine's file. Otherwise the answers to the last step differ. */
  readonly inFile: boolean;
  readonly expected: unknown;
  readonly actual: unknown;
}

export type Observer = (step: Step, answer: Answer, tolerated: string | undefined) => void;

/** What the trials of this process are doing, for a watchdog to read. */
export const pulse = new Pulse();
export const WAITING_FOR_SQLITE = "The engine answered, but SQLite did not: ";

/** One case, run step by step on the engine and on real SQLite, up to the first difference. */
export class Trial {
  failure: Failure | undefined;
  /** The code of the error that SQLite gave for the last statement. */
  lastError: string | undefined;
  private diverged = false;
  private readonly steps: Step[] = [];
  private readonly refused = new Set<Step>();
  private readonly cramped: boolean;
  private readonly observe: Observer | undefined;
  private readonly engine: Engine;
  private readonly oracle = new Oracle();

  constructor(cramped: boolean, observe?: Observer) {
    this.cramped = cramped;
    this.observe = observe;
    this.engine = new Engine(cramped);
  }

  get isOver(): boolean {
    return this.diverged || this.failure !== undefined;
  }

  get inTransaction(): boolean {
    return this.oracle.database.isTransaction;
  }

  countRows(table: string): number {
    const answer = this.oracle.answer({ sql: `SELECT count(*) FROM ${table}` });
    return "rows" in answer ? Number(answer.rows[0]) : 0;
  }

  /** Says whether the statement succeeded. */
  run(step: Step): boolean {
    if (this.isOver) return false;
    const { steps, cramped } = this;
    steps.push(step);
    const text = render(step.sql);
    pulse.beat(`The engine did not answer: ${text}`);
    const actual = this.engine.answer(step);
    // A hang in SQLite does not excuse the engine's own.
    const gaveUp = "error" in actual && ["SQLITE_INTERRUPT", "crash"].includes(actual.code);
    pulse.beat(`${gaveUp ? "Neither database answered: " : WAITING_FOR_SQLITE}${text}`);
    const expected = this.oracle.answer(step);
    pulse.beat(`Both databases had answered: ${text}`);
    let tolerated: string | undefined;
    if (!isDeepStrictEqual(expected, actual)) {
      tolerated = reasonToTolerate({ steps, refused: this.refused, expected, actual });
      if (tolerated === undefined) this.failure = { steps, cramped, inFile: false, expected, actual };
      else this.diverged = !step.reads;
    }
    if ("error" in expected) this.refused.add(step);
    this.observe?.(step, expected, tolerated);
    this.lastError = "error" in expected ? expected.code : undefined;
    return this.lastError === undefined;
  }

  /** Has real SQLite check the engine's file, and closes both databases. */
  finish(): Failure | undefined {
    if (!this.isOver && !this.inTransaction) {
      const check = "PRAGMA integrity_check";
      const expected = oracleOutcome(this.oracle.database, check);
      const actual = withRealSqlite(this.engine.database.serialize(), (copy) => oracleOutcome(copy, check));
      const { steps, cramped } = this;
      if (!isDeepStrictEqual(expected, actual)) this.failure = { steps, cramped, inFile: true, expected, actual };
    }
    this.close();
    return this.failure;
  }

  close(): void {
    this.oracle.database.close();
    this.engine.database.close();
  }
}
