import { DatabaseSync } from "node:sqlite";
import { Database, PageCache, SqlError, type Statement } from "../../engine/index.ts";
import { BlockStore } from "../support/block-store.ts";
import { codeName, showValue } from "../support/oracle.ts";
import { Pausing } from "../support/pausing.ts";
import { setBatches } from "../support/tiny-batches.ts";
import { fold, type Step, type Value } from "./case.ts";
import { render } from "./sql.ts";

/** As much of what a statement did as SQL defines. */
export type Answer =
  | { error: string; code: string }
  | { columns: string[]; rows: string[]; order: string[] }
  | { changes: number; lastInsertRowid: string }
  | { done: true };

/** It turns an endless loop into a difference. A frame with EXCLUDE over a large join can take over 50 million. */
const STEP_LIMIT = 2_000_000_000;
const CRAMPED_CACHE_BYTES = 8192;
const CRAMPED_WORK_BYTES = 1500;

function rowsAnswer({ sortedBy = [], representatives = [] }: Step, columns: string[], rows: Value[][]): Answer {
  const show = (value: Value, column: number) => showValue(representatives.includes(column) ? fold(value) : value);
  const showKey = (row: Value[]) => sortedBy.map((column) => showValue(fold(row[column]))).join(", ");
  return {
    columns,
    rows: rows.map((row) => row.map(show).join(", ")).sort(),
    order: sortedBy.length > 0 ? rows.map(showKey) : [],
  };
}

function writeAnswer(text: string, result: { changes: number | bigint; lastInsertRowid: number | bigint }): Answer {
  if (!/^(INSERT|REPLACE|UPDATE|DELETE)/.test(text)) return { done: true };
  return { changes: Number(result.changes), lastInsertRowid: String(result.lastInsertRowid) };
}

/** Shrinking may have taken parameters out of the text. */
export function parametersIn(text: string, { parameters = {} }: Step): Record<string, Value> {
  return Object.fromEntries(Object.entries(parameters).filter(([name]) => new RegExp(`:${name}\\b`).test(text)));
}

export class Oracle {
  readonly database = new DatabaseSync(":memory:");
  private readonly optimized: boolean;

  constructor(optimized = true) {
    this.optimized = optimized;
    this.database.function("fold", { deterministic: true, useBigIntArguments: true }, (value) => fold(value as Value));
    if (!optimized) this.database.exec("PRAGMA automatic_index = OFF");
  }

  answer(step: Step): Answer {
    const text = render(step.forOracle ?? step.sql, this.optimized);
    try {
      const statement = this.database.prepare(text);
      statement.setReadBigInts(true);
      statement.setReturnArrays(true);
      const parameters = parametersIn(text, step);
      const columns = statement.columns().map((column) => column.name);
      // SQLite checks the rows for a new column with a query, whose columns show although it never has a row.
      if (columns.length === 0 || text.startsWith("ALTER")) return writeAnswer(text, statement.run(parameters));
      return rowsAnswer(step, columns, statement.all(parameters) as unknown as Value[][]);
    } catch (error) {
      const { errcode, message } = error as Error & { errcode?: number };
      if (errcode === undefined) throw error;
      return { error: message, code: codeName(errcode) };
    }
  }
}

export class Engine {
  readonly database: Database;
  /** A text that comes again runs the statement prepared for it, whatever has changed since. */
  private readonly prepared = new Map<string, Statement>();

  private readonly pausing: Pausing;

  /** Without `given`, it runs on a new database. */
  constructor(cramped: boolean, given?: Database) {
    setBatches(cramped || process.env.FUZZ_BATCHES === "tiny" ? "tiny" : "usual");
    const cache = cramped ? new PageCache(CRAMPED_CACHE_BYTES) : undefined;
    this.database =
      given ??
      new Database(cramped ? new BlockStore(undefined, CRAMPED_CACHE_BYTES) : undefined, {
        cache,
        limits: { steps: STEP_LIMIT, workMemory: cramped ? CRAMPED_WORK_BYTES : undefined },
      });
    this.database.function("fold", { deterministic: true, safeIntegers: true }, fold);
    this.pausing = new Pausing(this.database, cache);
  }

  private pausedAnswer(step: Step, text: string): Answer {
    const { columns, rows, ...result } = this.pausing.run(text, parametersIn(text, step));
    return columns.length === 0 ? writeAnswer(text, result) : rowsAnswer(step, columns, rows as Value[][]);
  }

  answer(step: Step): Answer {
    const text = render(step.sql);
    try {
      if (this.pausing.takes(text)) return this.pausedAnswer(step, text);
      const statement = this.prepared.get(text) ?? this.database.prepare(text).safeIntegers();
      if (!text.startsWith("PRAGMA")) this.prepared.set(text, statement);
      const parameters = parametersIn(text, step);
      if (!statement.reader) return writeAnswer(text, statement.run(parameters));
      const rows = statement.raw().all(parameters) as Value[][];
      const columns = statement.columns().map((column) => column.name);
      return rowsAnswer(step, columns, rows);
    } catch (error) {
      if (error instanceof SqlError) return { error: error.message, code: error.code };
      return { error: (error as Error).stack ?? String(error), code: "crash" };
    }
  }
}
