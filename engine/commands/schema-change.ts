import type { Execution } from "../connection/execution.ts";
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
  execution.atomically(() => runSchemaCommand(statement, host));
}
