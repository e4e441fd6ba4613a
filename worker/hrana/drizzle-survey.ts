// drizzle-kit knows no virtual table. It would take one and its shadow tables for tables that the Drizzle schema
// lacks, write broken code for them in `pull`, and drop them in `push`. So its survey of a database is not shown them.

import { type Schema, shadowsOf } from "../../engine/schema.ts";
import { quoteValue } from "../../engine/values.ts";

/** Each query of the survey has this among the tables that it passes over. */
const IGNORED_TABLES = /(\S*tbl_name) != '__drizzle_migrations'(?=\s+AND \S+ NOT LIKE '\\_cf\\_%')/;
const IGNORED_INDEXES = "il.name NOT LIKE 'sqlite\\_autoindex\\_%' ESCAPE '\\'";

/** The query that passes over virtual tables too, if this is one of drizzle-kit's. Otherwise it is `sql`. */
export function hideVirtualTables(sql: string, schema: () => Schema): string {
  if (!sql.startsWith("SELECT") || !sql.includes("\\_litestream\\_%") || !IGNORED_TABLES.test(sql)) return sql;
  const current = schema();
  const names = [...current.relations.values()]
    .flatMap((relation) => (relation.kind === "virtual table" ? [relation, ...shadowsOf(current, relation)] : []))
    .map(({ name }) => quoteValue(name));
  return sql
    .replace(IGNORED_INDEXES, (own) => `${own} AND il.name NOT GLOB '_cf_quire_*'`)
    .replace(IGNORED_TABLES, (own, column) => `${column} NOT IN (${names.join(", ")}) AND ${own}`);
}
