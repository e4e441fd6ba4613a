import { type OutputConversion, type OutputValue, outputConversion } from "../engine/values.ts";
import { RequestError } from "./request-error.ts";
import type { SessionOptions } from "./session.ts";
import { asStatement, type SqlParameters, type SqlResult, type SqlStatement } from "./statements.ts";
import { type BatchResult, decodeHranaResult, failureOf, hranaStatement, Stream } from "./stream.ts";
import type { Transport } from "./transport.ts";

export interface TransactionOptions extends SessionOptions {
  /**
   * `immediate`, the default, first waits for its turn to write. `deferred` reads a snapshot without waiting, and its
   * first write fails with `SQLITE_BUSY_SNAPSHOT` if someone else has committed since.
   */
  readonly behavior?: "deferred" | "immediate" | "exclusive" | undefined;
}

export type TransactionWork<Result> = (transaction: RemoteTransaction) => Result | Promise<Result>;

/** What a transaction's callback runs SQL on. Calls reach the server in the order in which they were made. */
export interface RemoteTransaction {
  /** Runs one statement. If it fails, the transaction goes on without it, as in SQLite. */
  sql<Row extends OutputValue[] = OutputValue[]>(sql: string, params?: SqlParameters): Promise<SqlResult<Row>>;
  /** Runs statements in one round trip, until one fails. */
  batch(statements: readonly (string | SqlStatement)[]): Promise<SqlResult[]>;
  /** Runs `work` in a savepoint, so that a throw undoes only its own changes. */
  transaction<Result>(work: TransactionWork<Result>): Promise<Result>;
}

const IN_TRANSACTION = '{"type":"not","cond":{"type":"is_autocommit"}}';

export async function runTransaction<Result>(
  transport: Transport,
  work: TransactionWork<Result>,
  options: TransactionOptions,
): Promise<Result> {
  const transaction = new StreamTransaction(new Stream(transport), options);
  try {
    const result = await work(transaction);
    await transaction.commit();
    return result;
  } finally {
    await transaction.close();
  }
}

class StreamTransaction implements RemoteTransaction {
  readonly #stream: Stream;
  readonly #convert: OutputConversion;
  /** Until it is sent, which is together with the first statement. */
  #begin: string | undefined;
  #savepoints: number = 0;

  constructor(stream: Stream, { behavior = "immediate", safeIntegers = false }: TransactionOptions) {
    this.#stream = stream;
    this.#convert = outputConversion(safeIntegers);
    this.#begin = `BEGIN ${behavior}`;
  }

  async sql<Row extends OutputValue[]>(sql: string, params?: SqlParameters): Promise<SqlResult<Row>> {
    const [result] = await this.#run([{ sql, params }], false);
    return result as SqlResult<Row>;
  }

  batch(statements: readonly (string | SqlStatement)[]): Promise<SqlResult[]> {
    return this.#run(statements.map(asStatement), false);
  }

  async transaction<Result>(work: TransactionWork<Result>): Promise<Result> {
    const name = `nested_${++this.#savepoints}`;
    await this.sql(`SAVEPOINT ${name}`);
    try {
      const result = await work(this);
      await this.sql(`RELEASE ${name}`);
      return result;
    } catch (error) {
      // If the changes cannot be undone alone, nothing may be committed.
      await this.batch([`ROLLBACK TO ${name}`, `RELEASE ${name}`]).catch(() => this.close());
      throw error;
    }
  }

  async commit(): Promise<void> {
    if (this.#begin === undefined) await this.#run([{ sql: "COMMIT" }], true);
  }

  close(): Promise<void> {
    return this.#stream.close();
  }

  async #run(statements: readonly SqlStatement[], thenClose: boolean): Promise<SqlResult[]> {
    const texts = statements.map(hranaStatement);
    const opening = this.#begin === undefined ? [] : [hranaStatement({ sql: this.#begin })];
    this.#begin = undefined;
    const steps = [...opening, ...texts].map((text, index) =>
      index < opening.length ? `{"stmt":${text}}` : guardedStep(text, index),
    );
    const answer = await this.#stream.send<BatchResult>(`{"type":"batch","batch":{"steps":[${steps}]}}`, thenClose);
    const failure = answer.step_errors.find((error) => error !== null);
    if (failure) throw failureOf(failure);
    return answer.step_results.slice(opening.length).map((result) => {
      if (result) return decodeHranaResult(result, this.#convert);
      throw new RequestError({ code: "TRANSACTION_CLOSED", message: "An earlier statement ended the transaction." });
    });
  }
}

/** Some failures roll the whole transaction back, and a statement that ran after one would commit by itself. */
function guardedStep(statement: string, index: number): string {
  const conditions = index === 0 ? IN_TRANSACTION : `${IN_TRANSACTION},{"type":"ok","step":${index - 1}}`;
  return `{"condition":{"type":"and","conds":[${conditions}]},"stmt":${statement}}`;
}
