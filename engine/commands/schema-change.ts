import { beginDraft, followChange } from "../access/rule-draft.ts";
import { movesOfStatement } from "../capture/moves.ts";
import type { Execution } from "../connection/execution.ts";
import { MAIN } from "../resolve/context.ts";
import type { SchemaHost, SchemaStatement } from "./schema/host.ts";
import { runSchemaCommand } from "./schema/run.ts";

/** Runs CREATE, DROP, ALTER, ANALYZE or REINDEX as one atomic statement. */
export function changeSchema(statement: SchemaStatement, execution: Execution): void {
  const { connection } = execution;
  const { transaction } = connection;
  const host: SchemaHost = {
    session: execution,
    parameters: execution.parameters,
    legacyAlterTable: connection.legacyAlterTable,
    context: () => connection.environment(),
    othersRunning: () => transaction.running.length > 1,
    schemaChanged: (database, schema) => transaction.schemaChanged(execution.database(database), schema),
  };
  execution.atomically(() => {
    const rules = connection.ruleKeeper?.rules;
    const capture = connection.capture?.isWatching ? connection.capture : undefined;
    const before = rules?.size || capture ? connection.environment() : undefined;
    if (connection.rebuildGuard === undefined) runSchemaCommand(statement, host);
    else connection.rebuildGuard.changeSchema(statement, host);
    if (before === undefined) return;
    const after = connection.environment();
    const [first, last] = [before.databases[MAIN].schema, after.databases[MAIN].schema];
    if (last === first) return;
    capture?.schemaChanged(first, last);
    if (transaction.rebuild === undefined) capture?.tablesMoved(first, last, movesOfStatement(first, last));
    if (!rules?.size) return;
    transaction.rules = followChange(transaction.rules ?? beginDraft(rules, before), statement, before, after);
  });
}
