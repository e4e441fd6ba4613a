import { readHistory } from "../migrations/history.ts";
import { runMigrationsPaced } from "../migrations/migrate.ts";
import type { HistoryEntry, MigrateOptions, Migration, MigrationReport } from "../migrations/report.ts";
import { withoutPausing } from "../pause.ts";
import { connectionOf, type Database } from "./database.ts";

/**
 * Applies, in the order given, the migrations that the database's history lacks. They take effect together with their
 * history entries, or a `MigrationError` is thrown and nothing has changed.
 */
export function migrate(
  database: Database,
  migrations: readonly Migration[],
  options?: MigrateOptions,
): MigrationReport {
  return withoutPausing(runMigrationsPaced(connectionOf(database), migrations, options));
}

/** The migrations that have been applied, oldest first. */
export function migrationHistory(database: Database): HistoryEntry[] {
  return readHistory(connectionOf(database));
}
