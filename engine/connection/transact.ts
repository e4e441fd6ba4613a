import { meter } from "../meter.ts";
import { untilDone, type Work, withoutPausing } from "../pause.ts";
import type { HostConnection } from "./host-view.ts";

const SAVEPOINT = '"quire transaction"';

/** Runs `work` in a transaction that `begin` starts, or in a savepoint if one is open. A throw undoes its changes. */
export function transact<Result>(connection: HostConnection, begin: string, work: () => Result): Result {
  return withoutPausing(transactPaced(connection, begin, untilDone(work)));
}

export function* transactPaced<Result>(connection: HostConnection, begin: string, work: Work<Result>): Work<Result> {
  const nested = connection.inTransaction;
  connection.exec(nested ? `SAVEPOINT ${SAVEPOINT}` : begin);
  try {
    const result = yield* work;
    const end = nested ? `RELEASE ${SAVEPOINT}` : "COMMIT";
    if (meter.isPaced) yield* connection.execPaced(end);
    else connection.exec(end);
    return result;
  } catch (error) {
    // The failure may itself have ended the transaction, as OR ROLLBACK does.
    if (connection.inTransaction) {
      connection.exec(nested ? `ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}` : "ROLLBACK");
    }
    throw error;
  }
}
