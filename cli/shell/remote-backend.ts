import { type ClientOptions, DatabaseClient, RequestError } from "../../client/index.ts";
import {
  type BatchResult,
  failureOf,
  GET_AUTOCOMMIT,
  hranaStatement,
  type StatementResult,
  Stream,
} from "../../client/stream.ts";
import { Transport } from "../../client/transport.ts";
import { type ErrorCode, SqlError } from "../../engine/errors.ts";
import type { DumpOptions } from "../../formats/export/dump.ts";
import { fromHrana } from "../../formats/hrana-value.ts";
import { withTemporaryPath } from "../../node/temporary-path.ts";
import { downloadDatabase, uploadDatabase } from "../service/transfer.ts";
import { type Backend, type BackendOptions, PrepareError, type Result, type Texts } from "./backend.ts";
import { FileBackend } from "./file-backend.ts";

/** Well inside the times for which a server lets a transaction, and any other stream, stand idle by default. */
const TRANSACTION_PING_MILLISECONDS = 1500;
const STREAM_PING_MILLISECONDS = 20_000;
/** A prompt that was left alone must not keep other writers out for ever. */
const MAX_IDLE_MILLISECONDS = 5 * 60_000;
const INTERRUPT_POLL_MILLISECONDS = 50;
/** The protocol does not say when a statement failed. These are the usual failures of compiling. */
const COMPILE_FAILURE =
  /^(no such |near "|unrecognized token|incomplete input|ambiguous |wrong number of|misuse of)|already exists$/;
const WHILE_IN_TRANSACTION = '{"type":"not","cond":{"type":"is_autocommit"}}';

/** A database on a server, through one libSQL stream, which keeps the transaction and TEMP tables between lines. */
export class RemoteBackend implements Backend {
  readonly readonly: boolean;
  private readonly options: BackendOptions;
  private readonly client: DatabaseClient;
  private readonly transport: Transport;
  private stream: Stream | undefined;
  /** As the user last saw it. A ping may have found the stream gone since. */
  inTransaction = false;
  private lastUse = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(clientOptions: ClientOptions, options: BackendOptions) {
    const interruptible = { ...clientOptions, fetch: interruptibleFetch(options.isInterrupted) };
    this.client = new DatabaseClient(interruptible);
    this.transport = new Transport(interruptible);
    this.options = options;
    this.readonly = options.readonly;
  }

  async execute(sql: string, params?: Texts): Promise<Result> {
    const { cols, rows } = await this.send<StatementResult>(executeRequest(sql, params));
    let next = 0;
    return { columns: cols.map(({ name }) => name), next: () => rows[next++]?.map(fromHrana), close: () => undefined };
  }

  async executeEach(sql: string, rows: readonly Texts[]): Promise<(SqlError | undefined)[]> {
    const steps = rows.map(
      (params) => `{"condition":${WHILE_IN_TRANSACTION},"stmt":${hranaStatement({ sql, params })}}`,
    );
    const { step_errors } = await this.send<BatchResult>(`{"type":"batch","batch":{"steps":[${steps}]}}`);
    const failures = step_errors.map((error) => (error === null ? undefined : asSqlError(failureOf(error))));
    if (!this.inTransaction) throw failures.findLast(Boolean);
    return failures;
  }

  /** From a download, so that every option works as it does on a file. */
  async dump(options: DumpOptions, write: (text: string) => void): Promise<void> {
    await withTemporaryPath(async (path) => {
      await this.backUp("main", path);
      const copy = new FileBackend(path, this.options);
      await copy.dump(options, write).finally(() => copy.close());
    });
  }

  async backUp(schema: string, path: string): Promise<void> {
    this.requireCommittedMain(schema);
    await downloadDatabase(this.client, path);
  }

  async restore(schema: string, path: string): Promise<void> {
    this.requireCommittedMain(schema);
    if (this.readonly) throw new SqlError("attempt to write a readonly database", "SQLITE_READONLY");
    await uploadDatabase(this.client, path);
    await this.close();
  }

  /** The next statement starts a new stream. */
  async close(): Promise<void> {
    const { stream } = this;
    clearTimeout(this.timer);
    this.stream = undefined;
    this.inTransaction = false;
    await stream?.close();
  }

  private requireCommittedMain(schema: string): void {
    if (schema !== "main") throw new Error("a server copies only the main database");
    if (this.inTransaction) throw new Error("a server copies only what is committed: COMMIT or ROLLBACK first");
  }

  /** Losing the stream is no `SqlError`, so it ends a script, whose next lines may rely on a transaction. */
  private async send<Answer>(request: string): Promise<Answer> {
    const isFresh = this.stream === undefined;
    const stream = this.stream ?? (await this.openStream());
    clearTimeout(this.timer);
    try {
      return await stream.send<Answer>(request).then(
        (answer) => this.settle(stream, answer),
        (error: unknown) => {
          throw isStatementFailure(error) ? this.settle(stream, asShellError(error)) : error;
        },
      );
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      const mayRenew = error.code === "STREAM_EXPIRED" && !this.inTransaction && !isFresh;
      await this.close();
      if (!mayRenew) throw error;
      this.options.warn(
        "The connection had expired. This is a new one, without the TEMP tables and PRAGMAs of the last.",
      );
      return this.send(request);
    }
  }

  private async openStream(): Promise<Stream> {
    const stream = new Stream(this.transport);
    if (this.readonly) await stream.send(executeRequest("PRAGMA query_only = ON"));
    this.stream = stream;
    return stream;
  }

  private settle<Outcome>(stream: Stream, outcome: Outcome): Outcome {
    this.inTransaction = stream.inTransaction;
    this.lastUse = performance.now();
    this.keepAlive(stream);
    return outcome;
  }

  private keepAlive(stream: Stream): void {
    clearTimeout(this.timer);
    if (stream !== this.stream || performance.now() - this.lastUse > MAX_IDLE_MILLISECONDS) return;
    // A failed ping ends the stream, and the next statement reports why.
    const ping = (): unknown =>
      stream.send(GET_AUTOCOMMIT).then(
        () => this.keepAlive(stream),
        () => undefined,
      );
    this.timer = setTimeout(
      ping,
      this.inTransaction ? TRANSACTION_PING_MILLISECONDS : STREAM_PING_MILLISECONDS,
    ).unref();
  }
}

/** The protocol cannot stop a statement, so Ctrl-C only stops the wait for its answer. */
function interruptibleFetch(isInterrupted: () => boolean): ClientOptions["fetch"] {
  return (url: string, init: RequestInit): Promise<Response> => {
    const wait = new AbortController();
    const watch = setInterval(() => {
      if (isInterrupted()) wait.abort(new Error("interrupted. The statement may still finish on the server."));
    }, INTERRUPT_POLL_MILLISECONDS);
    return fetch(url, { ...init, signal: wait.signal }).finally(() => clearInterval(watch));
  };
}

function executeRequest(sql: string, params?: Texts): string {
  return `{"type":"execute","stmt":${hranaStatement({ sql, params })}}`;
}

function isStatementFailure(error: unknown): error is RequestError {
  return (
    error instanceof RequestError && error.status === undefined && !/^(STREAM_|no_answer|bad_answer)/.test(error.code)
  );
}

function asSqlError({ message, code }: RequestError): SqlError {
  return new SqlError(message, code.startsWith("SQLITE_") ? (code as ErrorCode) : undefined);
}

function asShellError(error: RequestError): Error {
  return COMPILE_FAILURE.test(error.message) ? new PrepareError(asSqlError(error)) : asSqlError(error);
}
