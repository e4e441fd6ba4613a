import {
  createTableRelationsHelpers,
  DefaultLogger,
  type DrizzleConfig,
  type ExtractTablesWithRelations,
  extractTablesRelationalConfig,
  type Logger,
  NoopLogger,
  type RelationalSchemaConfig,
} from "drizzle-orm";

/** The exports of a schema module: tables, views and relations. */
export type Schema = Record<string, unknown>;

export type NoSchema = Record<string, never>;

export type Tables<Full extends Schema> = ExtractTablesWithRelations<Full>;

export type Relational<Full extends Schema> = RelationalSchemaConfig<Tables<Full>> | undefined;

export function loggerOf({ logger }: Pick<DrizzleConfig, "logger">): Logger {
  return logger === true ? new DefaultLogger() : logger || new NoopLogger();
}

export function relationalOf<Full extends Schema>({ schema }: DrizzleConfig<Full>): Relational<Full> {
  if (!schema) return undefined;
  const { tables, tableNamesMap } = extractTablesRelationalConfig<Tables<Full>>(schema, createTableRelationsHelpers);
  return { fullSchema: schema, schema: tables, tableNamesMap };
}
