import { fillPlaceholders, type Logger, type Query } from "drizzle-orm";
import type { InputValue } from "../engine/index.ts";

export type Placeholders = Record<string, unknown>;

/** The values for one run of a query, which the logger is told of. The engine or the client checks their types. */
export function loggedParameters(logger: Logger, query: Query, placeholders: Placeholders = {}): InputValue[] {
  const parameters = fillPlaceholders(query.params, placeholders);
  logger.logQuery(query.sql, parameters);
  return parameters as InputValue[];
}
