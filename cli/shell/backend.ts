import type { SqlError } from "../../engine/errors.ts";
import type { Value } from "../../engine/values.ts";
import type { DumpOptions } from "../../formats/export/dump.ts";

/** The only parameters that the shell binds. */
export type Texts = readonly (string | null)[];

export interface Result {
  readonly columns: readonly string[];
  /** The next row, or `undefined` after the last. */
  next(): Value[] | undefined;
  close(): void;
}

/** A statement that was refused before it began. The shell words this differently from a failure on the way. */
export class PrepareError extends Error {
  override readonly cause: SqlError;

  constructor(cause: SqlError) {
    super(cause.message);
    this.cause = cause;
  }
}

/** The database that a shell works on: a file, or a tenant of a server. */
export interface Backend {
  readonly inTransaction: boolean;
  readonly readonly: boolean;
  /** Starts one statement. */
  execute(sql: string, parameters?: Texts): Promise<Result>;
  /** In a transaction, runs a statement for each row, going on past failures. Each row gets its failure, or `undefined`. */
  executeEach(sql: string, rows: readonly Texts[]): Promise<(SqlError | undefined)[]>;
  dump(options: DumpOptions, write: (text: string) => void): Promise<void>;
  backUp(schema: string, path: string): Promise<void>;
  restore(schema: string, path: string): Promise<void>;
  /** Rolls back an open transaction. */
  close(): Promise<void>;
}

export interface BackendOptions {
  readonly readonly: boolean;
  /** Asked now and then while a statement runs. */
  readonly isInterrupted: () => boolean;
  readonly warn: (message: string) => void;
}

export function readAll(result: Result): Value[][] {
  const rows: Value[][] = [];
  for (let row = result.next(); row !== undefined; row = result.next()) rows.push(row);
  return rows;
}

/** The rows of a query about the schema, as text. */
export async function queryTexts(backend: Backend, sql: string, ...parameters: string[]): Promise<string[][]> {
  return readAll(await backend.execute(sql, parameters)).map((row) => row.map((value) => `${value ?? ""}`));
}
