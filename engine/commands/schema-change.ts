import { beginDraft, followChange } from "../access/rule-draft.ts";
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
    const before = rules?.size ? connection.environment() : undefined;
    if (connection.rebuildGuard === undefined) runSchemaCommand(statement, host);
    else connection.rebuildGuard.changeSchema(statement, host);
    if (rules === undefined || before === undefined) return;
    const after = connection.environment();
    if (after.databases[MAIN].schema === before.databases[MAIN].schema) return;
    transaction.rules = followChange(transaction.rules ?? beginDraft(rules, before), statement, before, after);
  });
}
