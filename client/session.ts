import { type OutputConversion, type OutputValue, outputConversion } from "../engine/values.ts";
import type { SqlParameters, SqlResult } from "./statements.ts";
import { decodeHranaResult, GET_AUTOCOMMIT, hranaStatement, type StatementResult, Stream } from "./stream.ts";
import type { Transport } from "./transport.ts";

export interface SessionOptions {
  /** Reads every INTEGER as a `bigint`, so that a `number` is always a REAL. */
  readonly safeIntegers?: boolean | undefined;
}

/**
 * A connection on the server, which keeps its transaction, PRAGMAs and TEMP objects from call to call. The server ends
 * one that is left idle, and every later call then fails with `STREAM_EXPIRED`.
 */
export class Session {
  readonly #stream: Stream;
  readonly #convert: OutputConversion;

  /** @internal */
  constructor(transport: Transport, { safeIntegers = false }: SessionOptions) {
    this.#stream = new Stream(transport);
    this.#convert = outputConversion(safeIntegers);
  }

  /** As of the last answer. */
  get inTransaction(): boolean {
    return this.#stream.inTransaction;
  }

  /** Runs one statement. */
  async sql<Row extends OutputValue[] = OutputValue[]>(sql: string, params?: SqlParameters): Promise<SqlResult<Row>> {
    const request = `{"type":"execute","stmt":${hranaStatement({ sql, params })}}`;
    return decodeHranaResult(await this.#stream.send<StatementResult>(request), this.#convert);
  }

  /** Runs statements in order until one fails, with no transaction round them. */
  async exec(sql: string): Promise<void> {
    await this.#stream.send(JSON.stringify({ type: "sequence", sql }));
  }

  /** Starts the server's idle time afresh. */
  async keepAlive(): Promise<void> {
    await this.#stream.send(GET_AUTOCOMMIT);
  }

  /** Rolls back a transaction that is still open. */
  close(): Promise<void> {
    return this.#stream.close();
  }
}
