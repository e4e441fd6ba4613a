import { SqlError } from "../../engine/errors.ts";
import type { Connection, Execution, PreparedStatement, Work } from "../../engine/host.ts";
import type { Value } from "../../engine/values.ts";
import { badRequest } from "../http/errors.ts";

const CALLERS_SAVEPOINT = '"the caller\'s BEGIN"';

/**
 * Makes all the statements of a request one transaction. It begins at the first write, so that a script can set its
 * PRAGMAs before. The caller's own BEGIN and COMMIT become a savepoint inside it, and cannot end it.
 */
export class RequestTransaction {
  readonly #connection: Connection;
  #callerHasBegun: boolean = false;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** `isAlone` says that the request has no other statement. */
  *execute(prepared: PreparedStatement, values: readonly Value[], isAlone: boolean): Work<Execution> {
    const { statement } = prepared.parsed;
    if (statement.kind === "begin") return this.#beginForCaller();
    if (statement.kind === "commit") return this.#endForCaller("commit");
    if (statement.kind === "rollback" && !statement.savepoint) return this.#endForCaller("rollback");
    // These two are atomic by themselves, and some of their forms cannot run in a transaction.
    const standsAlone = isAlone && (statement.kind === "vacuum" || statement.kind === "pragma");
    if (statement.kind === "savepoint" || !(prepared.readonly || standsAlone)) this.#begin();
    return yield* prepared.executePaced(values);
  }

  /** Without this, closing the connection rolls everything back. */
  *commit(): Work {
    if (this.#callerHasBegun) {
      throw badRequest("The SQL has a BEGIN and no COMMIT.", "A transaction cannot outlast its request.");
    }
    if (this.#connection.inTransaction) yield* this.#connection.execPaced("COMMIT");
  }

  #begin(): void {
    if (!this.#connection.inTransaction) this.#connection.exec("BEGIN");
  }

  #beginForCaller(): Execution {
    if (this.#callerHasBegun) throw new SqlError("cannot start a transaction within a transaction");
    this.#callerHasBegun = true;
    this.#begin();
    return this.#connection.prepare(`SAVEPOINT ${CALLERS_SAVEPOINT}`).execute();
  }

  #endForCaller(verb: "commit" | "rollback"): Execution {
    if (!this.#callerHasBegun) throw new SqlError(`cannot ${verb} - no transaction is active`);
    this.#callerHasBegun = false;
    if (verb === "rollback") this.#connection.exec(`ROLLBACK TO ${CALLERS_SAVEPOINT}`);
    return this.#connection.prepare(`RELEASE ${CALLERS_SAVEPOINT}`).execute();
  }
}
