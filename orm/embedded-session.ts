import { DrizzleError, entityKind, type Logger, type Query } from "drizzle-orm";
import {
  type PreparedQueryConfig,
  type SelectedFieldsOrdered,
  type SQLiteExecuteMethod,
  SQLitePreparedQuery,
  SQLiteSession,
  type SQLiteSyncDialect,
  SQLiteTransaction,
  type SQLiteTransactionConfig,
} from "drizzle-orm/sqlite-core";
import { isPromise } from "../engine/errors.ts";
import type { InputValue, RunResult } from "../engine/index.ts";
import type { NoSchema, Relational, Schema, Tables } from "./options.ts";
import { loggedParameters, type Placeholders } from "./parameters.ts";
import { driverRows, type Row, type RowShape, shapeAll, shapeOne } from "./results.ts";

const NO_PROMISES =
  "A transaction on an embedded database is synchronous: drop async, and end each query with .run(), .all(), .get() or .sync().";

/** Makes a callback that returns a promise, or a query that was never run, a type error. */
export type Synchronous<Result> = Result extends PromiseLike<unknown> ? typeof NO_PROMISES : Result;

export type EmbeddedWork<Full extends Schema, Result> = (
  transaction: EmbeddedTransaction<Full>,
) => Result & Synchronous<Result>;

interface SyncStatement {
  run(values: InputValue[]): RunResult;
  get(values: InputValue[]): unknown;
  all(values: InputValue[]): unknown[];
  columns(): readonly { readonly name: string }[];
}

/** What Drizzle needs of a database in the same process: the embedded API's, or a native replica's. */
export interface SyncDatabase {
  readonly inTransaction: boolean;
  prepare(sql: string): { raw(): SyncStatement };
  transaction<Result>(work: () => Result): Readonly<Record<"deferred" | "immediate" | "exclusive", () => Result>>;
}

export interface EmbeddedParts<Full extends Schema> {
  readonly database: SyncDatabase;
  readonly dialect: SQLiteSyncDialect;
  readonly relational: Relational<Full>;
  readonly logger: Logger;
}

export class EmbeddedSession<Full extends Schema> extends SQLiteSession<"sync", RunResult, Full, Tables<Full>> {
  static override readonly [entityKind]: string = "QuireEmbeddedSession";
  readonly #parts: EmbeddedParts<Full>;
  readonly #isOpen: () => boolean;

  constructor(parts: EmbeddedParts<Full>, isOpen: () => boolean = () => true) {
    super(parts.dialect);
    this.#parts = parts;
    this.#isOpen = isOpen;
  }

  prepareQuery(
    query: Query,
    fields: SelectedFieldsOrdered | undefined,
    method: SQLiteExecuteMethod,
    _isArrayMode: boolean,
    mapRows?: RowShape["mapRows"],
  ): EmbeddedQuery {
    this.#requireOpen();
    const { database, logger } = this.#parts;
    return new EmbeddedQuery(database.prepare(query.sql).raw(), query, method, logger, { fields, mapRows });
  }

  /** Inside another transaction, the engine makes it a savepoint. */
  transaction<Result>(
    work: (transaction: EmbeddedTransaction<Full>) => Result,
    { behavior = "deferred" }: SQLiteTransactionConfig = {},
  ): Result {
    this.#requireOpen();
    if (Object.prototype.toString.call(work) === "[object AsyncFunction]") throw new TypeError(NO_PROMISES);
    const { database, dialect, relational } = this.#parts;
    let isRunning = true;
    const session = new EmbeddedSession(this.#parts, () => isRunning && database.inTransaction);
    const transaction = new EmbeddedTransaction(dialect, session, relational);
    try {
      return database.transaction(() => refusePromise(work(transaction)))[behavior]();
    } finally {
      isRunning = false;
    }
  }

  /** A statement that ran after its transaction had ended would commit by itself. */
  #requireOpen(): void {
    if (!this.#isOpen()) throw new DrizzleError({ message: "The transaction has ended." });
  }
}

function refusePromise<Result>(result: Result): Result {
  if (!isPromise(result)) return result;
  // The rest of the callback fails on the ended transaction, and the caller has this error already.
  if (result instanceof Promise) result.catch(() => undefined);
  throw new TypeError(NO_PROMISES);
}

export class EmbeddedTransaction<Full extends Schema = NoSchema> extends SQLiteTransaction<
  "sync",
  RunResult,
  Full,
  Tables<Full>
> {
  static override readonly [entityKind]: string = "QuireEmbeddedTransaction";

  /** Runs `work` in a savepoint. */
  declare transaction: <Result>(work: EmbeddedWork<Full, Result>) => Result;

  constructor(dialect: SQLiteSyncDialect, session: EmbeddedSession<Full>, relational: Relational<Full>) {
    super("sync", dialect, session, relational);
  }
}

class EmbeddedQuery extends SQLitePreparedQuery<PreparedQueryConfig & { type: "sync" }> implements RowShape {
  static override readonly [entityKind]: string = "QuireEmbeddedQuery";
  readonly fields: RowShape["fields"];
  readonly mapRows: RowShape["mapRows"];
  readonly #statement: SyncStatement;
  readonly #logger: Logger;

  constructor(statement: SyncStatement, query: Query, method: SQLiteExecuteMethod, logger: Logger, shape: RowShape) {
    super("sync", method, query);
    this.fields = shape.fields;
    this.mapRows = shape.mapRows;
    this.#statement = statement;
    this.#logger = logger;
  }

  run(placeholders?: Placeholders): RunResult {
    return this.#statement.run(loggedParameters(this.#logger, this.query, placeholders));
  }

  all(placeholders?: Placeholders): unknown {
    return shapeAll(this, this.#rows(placeholders), () => this.#columns());
  }

  get(placeholders?: Placeholders): unknown {
    return shapeOne(
      this,
      this.#statement.get(loggedParameters(this.#logger, this.query, placeholders)) as Row | undefined,
      () => this.#columns(),
    );
  }

  values(placeholders?: Placeholders): Row[] {
    return driverRows(this.#rows(placeholders));
  }

  #rows(placeholders: Placeholders | undefined): Row[] {
    return this.#statement.all(loggedParameters(this.#logger, this.query, placeholders)) as Row[];
  }

  #columns(): string[] {
    return this.#statement.columns().map(({ name }) => name);
  }
}
