import { type Token, tokensOf } from "../../formats/sync/sql-text.ts";
import { Template } from "./connection.ts";
import { parseStatement, splitScript } from "./parsed-statement.ts";
import { RecentCache } from "./recent-cache.ts";
import type { Session } from "./session.ts";
import { asSqlError, SqlError } from "./sql-error.ts";
import { NativeStatement, type Prepared } from "./statement.ts";

type Work<Args extends unknown[], Result> = (...args: Args) => Result;

/** Calling it starts a deferred transaction. Inside another transaction, each form is a savepoint. */
export interface NativeTransaction<Args extends unknown[], Result> extends Work<Args, Result> {
  readonly deferred: Work<Args, Result>;
  readonly immediate: Work<Args, Result>;
  readonly exclusive: Work<Args, Result>;
}

const MAX_TEXTS = 200;
const SAVEPOINT = '"quire transaction"';
const ASYNC_REFUSAL = "a transaction cannot be async: it would commit at the first await";

/** A native replica's `db`. It has the everyday methods of the embedded API's `Database`, and queues what they write. */
export class NativeDatabase {
  readonly #session: Session;
  readonly #texts: RecentCache<Prepared> = new RecentCache(MAX_TEXTS);

  /** @internal */
  constructor(session: Session) {
    this.#session = session;
  }

  get open(): boolean {
    return this.#session.connection.isOpen;
  }

  get inTransaction(): boolean {
    return this.#session.inTransaction;
  }

  prepare<Row = unknown>(sql: string): NativeStatement<Row> {
    this.#session.connection.requireOpen();
    return new NativeStatement(this.#session, this.#texts.get(sql) ?? this.#texts.set(sql, this.#prepareNew(sql)), sql);
  }

  /** Runs each statement of a script in turn, and stops at the first that fails. A parameter is NULL. */
  exec(sql: string): this {
    for (const tokens of statementsIn(sql)) {
      const prepared = this.#parse(sql, tokens);
      new NativeStatement(this.#session, prepared, sql).run(Array.from(prepared.names, () => null));
    }
    return this;
  }

  /** Runs `PRAGMA source` and returns its rows, or with `simple` their first value. */
  pragma(source: string, options?: { readonly simple?: boolean }): unknown {
    const statement = this.prepare(`PRAGMA ${source}`);
    return options?.simple ? statement.pluck().get() : statement.all();
  }

  /** Returns a function that runs `work` in a transaction: it commits on return and rolls back on a throw. */
  transaction<Args extends unknown[], Result>(work: (...args: Args) => Result): NativeTransaction<Args, Result> {
    if (typeof work !== "function") throw new SqlError("the body of a transaction must be a function", "SQLITE_MISUSE");
    if (Object.prototype.toString.call(work) === "[object AsyncFunction]")
      throw new SqlError(ASYNC_REFUSAL, "SQLITE_MISUSE");
    const transact = this.#transact.bind(this);
    const startingWith = (begin: string): Work<Args, Result> =>
      function (this: unknown, ...args: Args): Result {
        return transact(begin, () => work.apply(this, args));
      };
    return Object.assign(startingWith("BEGIN"), {
      deferred: startingWith("BEGIN DEFERRED"),
      immediate: startingWith("BEGIN IMMEDIATE"),
      exclusive: startingWith("BEGIN EXCLUSIVE"),
    });
  }

  #transact<Result>(begin: string, work: () => Result): Result {
    const isNested = this.inTransaction;
    this.prepare(isNested ? `SAVEPOINT ${SAVEPOINT}` : begin).run();
    try {
      const result = work();
      if (typeof Object(result).then === "function") throw new SqlError(ASYNC_REFUSAL, "SQLITE_MISUSE");
      this.prepare(isNested ? `RELEASE ${SAVEPOINT}` : "COMMIT").run();
      return result;
    } catch (error) {
      if (this.inTransaction) this.exec(isNested ? `ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}` : "ROLLBACK");
      throw error;
    }
  }

  #prepareNew(sql: string): Prepared {
    const [tokens, ...others] = statementsIn(sql);
    const prepared = tokens && this.#parse(sql, tokens);
    if (!prepared || others.length > 0) throw new SqlError("prepare takes exactly one statement", "SQLITE_MISUSE");
    try {
      // Compiling reports a mistake now, as the embedded API does.
      if (prepared.kind === "query" || prepared.kind === "write")
        prepared.template.compiled("-".repeat(prepared.slots.length), false);
    } catch (error) {
      throw asSqlError(error);
    }
    return prepared;
  }

  #parse(sql: string, tokens: readonly Token[]): Prepared {
    const parsed = parseStatement(sql, tokens);
    return { ...parsed, template: new Template(this.#session.connection, parsed.pieces, parsed.kind === "query") };
  }
}

function statementsIn(sql: string): Token[][] {
  if (typeof sql !== "string") throw new SqlError("SQL must be a string", "SQLITE_MISUSE");
  return splitScript(tokensOf(sql));
}
