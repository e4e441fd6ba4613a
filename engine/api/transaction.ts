import type { Connection } from "../connection/connection.ts";
import { transact } from "../connection/transact.ts";
import { isPromise, misuse, requireType } from "../errors.ts";

type Work<Args extends unknown[], Result> = (...args: Args) => Result;

/** Calling it starts a deferred transaction. Inside another transaction, each form is a savepoint. */
export interface Transaction<Args extends unknown[], Result> extends Work<Args, Result> {
  readonly deferred: Work<Args, Result>;
  readonly immediate: Work<Args, Result>;
  readonly exclusive: Work<Args, Result>;
}

const ASYNC_REFUSAL = "a transaction cannot be async: it would commit at the first await";

export function wrapInTransaction<Args extends unknown[], Result>(
  connection: Connection,
  work: Work<Args, Result>,
): Transaction<Args, Result> {
  requireType(work, "function", "the body of a transaction");
  if (Object.prototype.toString.call(work) === "[object AsyncFunction]") throw misuse(ASYNC_REFUSAL);
  const startingWith = (begin: string): Work<Args, Result> =>
    function (this: unknown, ...args: Args): Result {
      return transact(connection, begin, () => {
        const result = work.apply(this, args);
        if (isPromise(result)) throw misuse(ASYNC_REFUSAL);
        return result;
      });
    };
  return Object.assign(startingWith("BEGIN"), {
    deferred: startingWith("BEGIN DEFERRED"),
    immediate: startingWith("BEGIN IMMEDIATE"),
    exclusive: startingWith("BEGIN EXCLUSIVE"),
  });
}
