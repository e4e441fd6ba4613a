// The client's side of a Hrana stream: a connection on the server, reached by passing a baton back and forth.
import type { OutputConversion, OutputValue } from "../engine/values.ts";
import { fromHrana, hranaText } from "../formats/hrana-value.ts";
import { parseInteger } from "../formats/wire-value.ts";
import { type ErrorBody, RequestError } from "./request-error.ts";
import { parameterValue, type SqlResult, type SqlStatement } from "./statements.ts";
import type { Transport } from "./transport.ts";

export interface StatementResult {
  readonly cols: readonly { readonly name: string }[];
  readonly rows: readonly (readonly unknown[])[];
  readonly affected_row_count: number;
  readonly last_insert_rowid: string | null;
}

/** `code` is SQLite's primary code, as libSQL's clients expect. */
interface HranaError extends ErrorBody {
  readonly extended_code?: string;
}

export interface BatchResult {
  readonly step_results: readonly (StatementResult | null)[];
  readonly step_errors: readonly (HranaError | null)[];
}

type Outcome =
  | { readonly type: "ok"; readonly response: { readonly result?: unknown; readonly is_autocommit?: boolean } }
  | { readonly type: "error"; readonly error: HranaError };

interface PipelineAnswer {
  readonly baton: string | null;
  readonly results: readonly Outcome[];
}

export const GET_AUTOCOMMIT: string = '{"type":"get_autocommit"}';
const CLOSE = '{"type":"close"}';

export class Stream {
  /** As of the last answer. */
  inTransaction: boolean = false;
  readonly #transport: Transport;
  #baton: string | null = null;
  /** Why nothing more can be sent. */
  #ended: unknown;
  #previous: Promise<unknown> = Promise.resolve();

  constructor(transport: Transport) {
    this.#transport = transport.withOneToken();
  }

  /** Sends a request once those before it are answered. */
  send<Result>(request: string, thenClose: boolean = false): Promise<Result> {
    return this.#inOrder(() => this.#exchange(request, thenClose)) as Promise<Result>;
  }

  /** It never fails, since the server also closes a stream that it does not hear from. */
  close(): Promise<void> {
    return this.#inOrder(async () => {
      if (this.#baton !== null) await this.#exchange(GET_AUTOCOMMIT, true).catch(() => undefined);
      this.#ended ??= closedError();
    });
  }

  #inOrder<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#previous.then(work);
    this.#previous = result.catch(() => undefined);
    return result;
  }

  async #exchange(request: string, thenClose: boolean): Promise<unknown> {
    if (this.#ended) throw this.#ended;
    const body = `{"baton":${JSON.stringify(this.#baton)},"requests":[${request},${thenClose ? CLOSE : GET_AUTOCOMMIT}]}`;
    // A baton is good for one request, so a failed exchange is the end of the stream.
    this.#baton = null;
    this.inTransaction = false;
    const { baton, results } = await this.#transport
      .json<PipelineAnswer>("POST", "/v3/pipeline", { body, headers: { "content-type": "application/json" } })
      .catch((error: unknown) => {
        this.#ended = error;
        throw error;
      });
    const [outcome, state] = results;
    this.#baton = baton;
    if (baton === null) this.#ended = closedError();
    this.inTransaction = state.type === "ok" && state.response.is_autocommit === false;
    if (outcome.type === "error") throw failureOf(outcome.error);
    return outcome.response.result;
  }
}

export function hranaStatement({ sql, params = [] }: SqlStatement): string {
  const encode = (input: unknown, place: string): string => hranaText(parameterValue(input, place));
  const named = ([name, input]: [string, unknown]): string =>
    `{"name":${JSON.stringify(name)},"value":${encode(input, name)}}`;
  const values = Array.isArray(params)
    ? `"args":[${Array.from(params, (input, index) => encode(input, `${index + 1}`))}]`
    : `"named_args":[${Object.entries(params).map(named)}]`;
  return `{"sql":${JSON.stringify(sql)},${values}}`;
}

export function decodeHranaResult<Row extends OutputValue[]>(
  result: StatementResult,
  convert: OutputConversion,
): SqlResult<Row> {
  return {
    columns: result.cols.map(({ name }) => name),
    rows: result.rows.map((row) => row.map((json, index) => convert(fromHrana(json, index))) as Row),
    changes: result.affected_row_count,
    lastInsertRowid: convert(parseInteger(result.last_insert_rowid ?? "0") ?? 0) as number | bigint,
  };
}

export function failureOf({ message, code, extended_code }: HranaError): RequestError {
  return new RequestError({ message, code: extended_code ?? code });
}

function closedError(): RequestError {
  return new RequestError({ code: "STREAM_CLOSED", message: "The session or transaction has ended." });
}
