// What a host may need to know or do round a statement, beyond running it.

import { COMMANDS } from "../commands/command.ts";
import { isPlanned } from "../connection/compile.ts";
import type { HostConnection } from "../connection/host-view.ts";
import { SqlError } from "../errors.ts";
import type { Work } from "../pause.ts";
import { MAIN } from "../resolve/context.ts";
import { triggersOn } from "../schema/lookup.ts";
import type { Table } from "../schema/objects.ts";
import type { Statement } from "../syntax/ast.ts";
import { engineSide } from "./connections.ts";

const UNDO_SAVEPOINT = "quire undo";

/** Whether a statement leaves every database as it is, as far as that can be told without a schema. */
export function neverWrites(statement: Statement): boolean {
  const { kind } = statement;
  if (isPlanned(statement)) return kind === "select" || kind === "explain";
  if (kind === "pragma") return COMMANDS.commandFor(statement).readonly;
  return kind === "begin" || kind === "commit" || kind === "rollback" || kind === "savepoint" || kind === "release";
}

/** Whether any trigger is on a table of `main`. A TEMP trigger of this connection counts too. */
export function hasTriggers(connection: HostConnection, table: Table): boolean {
  return triggersOn(engineSide(connection).environment().databases, MAIN, table.name).length > 0;
}

/**
 * Runs `write`, and undoes it if the host's own code throws. After a failure of SQL, the engine has already undone as
 * much as the statement's conflict clause asks, and no more is undone. The savepoint costs the caller no steps.
 */
export function* undoingIfRefused(connection: HostConnection, write: Work): Work {
  const { transaction, inTransaction } = engineSide(connection);
  transaction.savepoint(UNDO_SAVEPOINT);
  try {
    yield* write;
  } catch (error) {
    if (connection.inTransaction && !(error instanceof SqlError)) transaction.rollbackTo(UNDO_SAVEPOINT);
    throw error;
  } finally {
    try {
      if (connection.inTransaction) transaction.release(UNDO_SAVEPOINT);
    } finally {
      if (connection.inTransaction && !inTransaction) transaction.rollback();
    }
  }
}
