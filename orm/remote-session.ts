import { entityKind, type Logger, type Query } from "drizzle-orm";
import type { BatchItem } from "drizzle-orm/batch";
import type { Cache } from "drizzle-orm/cache/core";
import type { WithCacheConfig } from "drizzle-orm/cache/core/types";
import {
  type PreparedQueryConfig,
  type SelectedFieldsOrdered,
  type SQLiteAsyncDialect,
  type SQLiteExecuteMethod,
  SQLitePreparedQuery,
  SQLiteSession,
  SQLiteTransaction,
  type SQLiteTransactionConfig,
} from "drizzle-orm/sqlite-core";
import type { RemoteTransaction as ClientTransaction, DatabaseClient, SqlResult } from "../client/index.ts";
import type { NoSchema, Relational, Schema, Tables } from "./options.ts";
import { loggedParameters, type Placeholders } from "./parameters.ts";
import { driverRows, type Row, type RowShape, shapeAll, shapeOne } from "./results.ts";
import { type RemoteRunResult, runResult } from "./run-result.ts";

type Metadata = { type: "select" | "update" | "delete" | "insert"; tables: string[] };

/** What each of Drizzle's builders has for a batch, though its declarations leave it out. */
interface Batchable {
  _prepare(): { getQuery(): Query; mapResult(result: SqlResult, isFromBatch: true): unknown };
}

export interface RemoteParts<Full extends Schema> {
  readonly target: DatabaseClient | ClientTransaction;
  readonly dialect: SQLiteAsyncDialect;
  readonly relational: Relational<Full>;
  readonly logger: Logger;
  readonly cache: Cache | undefined;
}

/** Writes still invalidate the cache. */
const UNCACHED_READS: WithCacheConfig = { enable: false };

export class RemoteSession<Full extends Schema> extends SQLiteSession<"async", RemoteRunResult, Full, Tables<Full>> {
  static override readonly [entityKind]: string = "QuireRemoteSession";
  readonly #parts: RemoteParts<Full>;
  readonly #inTransaction: boolean;

  constructor(parts: RemoteParts<Full>, inTransaction: boolean = false) {
    super(parts.dialect);
    this.#parts = parts;
    this.#inTransaction = inTransaction;
  }

  prepareQuery(
    query: Query,
    fields: SelectedFieldsOrdered | undefined,
    method: SQLiteExecuteMethod,
    _isArrayMode: boolean,
    mapRows?: RowShape["mapRows"],
    metadata?: Metadata,
    cacheConfig?: WithCacheConfig,
  ): RemoteQuery {
    // A transaction must read its own writes, and must not show them to others.
    const caching = this.#inTransaction ? UNCACHED_READS : cacheConfig;
    return new RemoteQuery(this.#parts, query, method, { fields, mapRows }, metadata, caching);
  }

  /** Inside another transaction, the client makes it a savepoint. */
  transaction<Result>(
    work: (transaction: RemoteTransaction<Full>) => Promise<Result>,
    config?: SQLiteTransactionConfig,
  ): Promise<Result> {
    const { target, dialect, relational } = this.#parts;
    const inside = (transaction: ClientTransaction): Promise<Result> => {
      const session = new RemoteSession({ ...this.#parts, target: transaction }, true);
      return work(new RemoteTransaction("async", dialect, session, relational));
    };
    return target.transaction(inside, config);
  }

  async batch(items: readonly BatchItem<"sqlite">[]): Promise<unknown[]> {
    const prepared = items.map((item) => (item as unknown as Batchable)._prepare());
    const statements = prepared.map((item) => {
      const query = item.getQuery();
      return { sql: query.sql, params: loggedParameters(this.#parts.logger, query) };
    });
    const results = await this.#parts.target.batch(statements);
    return results.map((result, index) => prepared[index].mapResult(result, true));
  }

  /** The migrator of `drizzle-orm/libsql` calls this. The server makes a rebuild inside a batch safe. */
  migrate(items: readonly BatchItem<"sqlite">[]): Promise<unknown[]> {
    return this.batch(items);
  }

  // Drizzle calls these four for raw SQL in a batch.
  extractRawRunValueFromBatchResult(result: SqlResult): RemoteRunResult {
    return runResult(result);
  }

  extractRawAllValueFromBatchResult({ rows, columns }: SqlResult): unknown {
    return shapeAll({}, rows, () => columns);
  }

  extractRawGetValueFromBatchResult({ rows, columns }: SqlResult): unknown {
    return shapeOne({}, rows[0], () => columns);
  }

  extractRawValuesValueFromBatchResult({ rows }: SqlResult): Row[] {
    return driverRows(rows);
  }
}

export class RemoteTransaction<Full extends Schema = NoSchema> extends SQLiteTransaction<
  "async",
  RemoteRunResult,
  Full,
  Tables<Full>
> {
  static override readonly [entityKind]: string = "QuireRemoteTransaction";
}

class RemoteQuery extends SQLitePreparedQuery<PreparedQueryConfig & { type: "async" }> implements RowShape {
  static override readonly [entityKind]: string = "QuireRemoteQuery";
  readonly fields: RowShape["fields"];
  readonly mapRows: RowShape["mapRows"];
  readonly #parts: Pick<RemoteParts<Schema>, "target" | "logger">;

  /** Drizzle's own. It also wraps a failure in a `DrizzleQueryError`. */
  declare queryWithCache: (sql: string, params: unknown[], run: () => Promise<SqlResult>) => Promise<SqlResult>;

  constructor(
    parts: Pick<RemoteParts<Schema>, "target" | "logger" | "cache">,
    query: Query,
    method: SQLiteExecuteMethod,
    shape: RowShape,
    metadata: Metadata | undefined,
    cacheConfig: WithCacheConfig | undefined,
  ) {
    super("async", method, query, parts.cache, metadata, cacheConfig);
    this.fields = shape.fields;
    this.mapRows = shape.mapRows;
    this.#parts = parts;
  }

  async run(placeholders?: Placeholders): Promise<RemoteRunResult> {
    return runResult(await this.#send(placeholders));
  }

  async all(placeholders?: Placeholders): Promise<unknown> {
    return this.mapAllResult(await this.#send(placeholders));
  }

  async get(placeholders?: Placeholders): Promise<unknown> {
    return this.mapGetResult(await this.#send(placeholders));
  }

  async values(placeholders?: Placeholders): Promise<Row[]> {
    return driverRows((await this.#send(placeholders)).rows);
  }

  override mapRunResult(result: SqlResult): RemoteRunResult {
    return runResult(result);
  }

  override mapAllResult({ rows, columns }: SqlResult): unknown {
    return shapeAll(this, rows, () => columns);
  }

  override mapGetResult({ rows, columns }: SqlResult): unknown {
    return shapeOne(this, rows[0], () => columns);
  }

  #send(placeholders: Placeholders | undefined): Promise<SqlResult> {
    const { sql } = this.query;
    const params = loggedParameters(this.#parts.logger, this.query, placeholders);
    return this.queryWithCache(sql, params, () => this.#parts.target.sql(sql, params));
  }
}
