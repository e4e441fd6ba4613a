import { Connection } from "../connection/connection.ts";
import { misuse, requireType } from "../errors.ts";
import type { AuthorizerRequest, Verdict } from "../resolve/context.ts";
import type { PageStore } from "../store/page-store.ts";
import type { Value } from "../values/value.ts";
import {
  type AggregateDefinition,
  aggregateFunction,
  collation,
  type FunctionOptions,
  scalarFunction,
  type TableDefinition,
  tableFunction,
  type UserFunction,
} from "./extensions.ts";
import { openConnection } from "./open.ts";
import { type ConnectionOptions, configure, type DatabaseOptions } from "./options.ts";
import { Statement } from "./statement.ts";
import { type Transaction, wrapInTransaction } from "./transaction.ts";
import { type OutputValue, toOutput } from "./values.ts";

const DEFAULT_PROGRESS_STEPS = 1000;

const connections: WeakMap<Database, Connection> = new WeakMap();

/** For the functions of `api/` that take a `Database`. No entry file exports it. */
export function connectionOf(database: Database): Connection {
  const connection = connections.get(database);
  if (connection === undefined) throw misuse("the database must be a Database");
  return connection;
}

/** Gives a connection the package's API. The constructor's public signature leaves the connection out. */
export function databaseOn(connection: Connection): Database {
  return new Database(connection as never);
}

/** One connection to one SQLite file. */
export class Database {
  readonly #connection: Connection;
  #safeIntegers: boolean = false;

  /** Opens a new database in memory, a copy of a file's bytes, or the file in a store. */
  constructor(source?: Uint8Array | ArrayBuffer | PageStore | ":memory:", options?: DatabaseOptions);
  constructor(source?: unknown, options?: DatabaseOptions) {
    this.#connection = source instanceof Connection ? source : openConnection(source, { rights: "all" }, options);
    connections.set(this, this.#connection);
  }

  get open(): boolean {
    return this.#connection.isOpen;
  }

  get readonly(): boolean {
    return this.#connection.config.readonly;
  }

  get inTransaction(): boolean {
    return this.#connection.inTransaction;
  }

  /**
   * A further connection to the same file, with this one's options unless others are given. It has its own
   * transaction, TEMP tables, PRAGMAs and hooks, and shares cached pages, compiled statements and functions.
   */
  connect(options?: ConnectionOptions): Database {
    const connection = this.#ownConnection("connect");
    return databaseOn(connection.sibling(configure(connection.config, options)));
  }

  /** Runs each statement of a script in turn, and stops at the first that fails. */
  exec(sql: string): this {
    this.#connection.exec(sqlText(sql));
    return this;
  }

  prepare<Row = unknown>(sql: string): Statement<Row> {
    return new Statement(this.#connection.prepare(sqlText(sql)), this.#safeIntegers);
  }

  /** Runs `PRAGMA source` and returns its rows, or with `simple` their first value. */
  pragma(source: string, options?: { readonly simple?: boolean }): unknown {
    const statement = this.prepare(`PRAGMA ${sqlText(source)}`);
    return options?.simple ? statement.pluck().get() : statement.all();
  }

  /** Returns a function that runs `work` in a transaction: it commits on return and rolls back on a throw. */
  transaction<Args extends unknown[], Result>(work: (...args: Args) => Result): Transaction<Args, Result> {
    return wrapInTransaction(this.#connection, work);
  }

  /** The database as this connection sees it, as the bytes of a SQLite file. */
  serialize(options?: { readonly attached?: string }): Uint8Array {
    return this.#ownConnection("serialize").serialize(options?.attached ?? "main");
  }

  function(name: string, callback: UserFunction): this;
  function(name: string, options: FunctionOptions, callback: UserFunction): this;
  function(name: string, second: FunctionOptions | UserFunction, third?: UserFunction): this {
    const [options, callback] = typeof second === "function" ? [{}, second] : [second, third as UserFunction];
    this.#openConnection().file.functions.add(scalarFunction(name, this.#withDefaults(options), callback));
    return this;
  }

  /** Defines an aggregate, which also serves as a window function. */
  aggregate<State>(name: string, definition: AggregateDefinition<State>): this {
    this.#openConnection().file.functions.add(aggregateFunction(name, this.#withDefaults(definition)));
    return this;
  }

  collation(name: string, compare: (left: string, right: string) => number): this {
    this.#openConnection().file.functions.addCollation(collation(name, compare));
    return this;
  }

  /** Defines a table-valued function. */
  table(name: string, definition: TableDefinition): this {
    this.#openConnection().file.functions.addTable(tableFunction(name, this.#withDefaults(definition)));
    return this;
  }

  /** Has the callback rule on each thing that a statement would do, when it is compiled. `null` removes it. */
  authorizer(callback: ((request: AuthorizerRequest) => Verdict) | null): this {
    this.#openConnection().setAuthorizer(
      optionalHook(callback) &&
        ((request: AuthorizerRequest): Verdict => {
          const verdict = callback?.(request);
          if (verdict === "allow" || verdict === "deny" || verdict === "ignore") return verdict;
          throw misuse('authorizer malfunction: it must return "allow", "deny" or "ignore"');
        }),
    );
    return this;
  }

  /** Has the callback see each statement as it starts. `null` removes it. */
  trace(callback: ((sql: string, parameters: OutputValue[]) => void) | null): this {
    const hook = optionalHook(callback);
    this.#openConnection().setTrace(
      hook && ((sql: string, parameters: readonly Value[]): void => hook(sql, parameters.map(toOutput))),
    );
    return this;
  }

  /** Calls back about every `steps` steps of a statement, and interrupts it on a true result. `null` removes it. */
  progress(callback: (() => unknown) | null, steps: number = DEFAULT_PROGRESS_STEPS): this {
    if (!(steps >= 1)) throw misuse("a progress handler needs at least 1 step between its calls");
    const hook = optionalHook(callback);
    this.#openConnection().setProgress(hook && { steps, shouldStop: hook });
    return this;
  }

  /** Sets `safeIntegers` for the statements and functions made from now on. */
  defaultSafeIntegers(on: boolean = true): this {
    this.#safeIntegers = on;
    return this;
  }

  /** Ends open iterators and rolls back an open transaction. Other connections to the file go on. */
  close(): this {
    this.#connection.close();
    return this;
  }

  #openConnection(): Connection {
    this.#connection.requireOpen();
    return this.#connection;
  }

  #ownConnection(method: string): Connection {
    if (this.#connection.loan !== undefined)
      throw misuse(`${method}() is not available in a route, as it would escape the caller's rights`);
    return this.#openConnection();
  }

  #withDefaults<Options extends FunctionOptions>(options: Options): Options {
    return { safeIntegers: this.#safeIntegers, ...options };
  }
}

function sqlText(sql: string): string {
  requireType(sql, "string", "SQL");
  return sql.toWellFormed();
}

function optionalHook<Hook>(callback: Hook | null | undefined): Hook | undefined {
  if (callback === null || callback === undefined) return undefined;
  requireType(callback, "function", "a hook");
  return callback;
}
