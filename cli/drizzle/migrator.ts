import { type MigrationConfig, type MigrationMeta, readMigrationFiles } from "drizzle-orm/migrator";
import type { DatabaseClient } from "../../client/index.ts";
import {
  type Database,
  type MigrationReport,
  quoteName,
  quoteValue,
  migrate as runMigrations,
} from "../../engine/index.ts";
import { readMigrationFolder } from "../migrations/folder.ts";

export interface MigratorConfig extends Pick<MigrationConfig, "migrationsFolder" | "migrationsTable"> {
  /** Runs everything, reports, and rolls back. */
  readonly dryRun?: boolean | undefined;
}

/** Applies a drizzle-kit folder through the safe runner: all the pending migrations, or none. */
export function migrate(db: { readonly $client: Database }, config: MigratorConfig): MigrationReport;
export function migrate(db: { readonly $client: DatabaseClient }, config: MigratorConfig): Promise<MigrationReport>;
export function migrate(
  { $client: client }: { readonly $client: Database | DatabaseClient },
  config: MigratorConfig,
): MigrationReport | Promise<MigrationReport> {
  return "prepare" in client ? migrateEmbedded(client, config) : migrateRemote(client, config);
}

function migrateEmbedded(database: Database, config: MigratorConfig): MigrationReport {
  const report = runMigrations(database, readMigrationFolder(config.migrationsFolder).migrations, config);
  const bookkeeping = drizzleHistory(config);
  if (bookkeeping) database.exec(bookkeeping);
  return report;
}

async function migrateRemote(client: DatabaseClient, config: MigratorConfig): Promise<MigrationReport> {
  const report = await client.migrate(readMigrationFolder(config.migrationsFolder).migrations, config);
  const bookkeeping = drizzleHistory(config);
  if (bookkeeping) await client.sql(bookkeeping);
  return report;
}

/** SQL that fills in Drizzle's own table too, so that `drizzle-kit migrate` does not apply the migrations again. */
function drizzleHistory(config: MigratorConfig): string | undefined {
  const files = config.dryRun ? [] : filesOfDrizzleKit(config);
  if (files.length === 0) return undefined;
  const table = quoteName(config.migrationsTable ?? "__drizzle_migrations");
  const entries = files.map(({ hash, folderMillis }) => {
    const time = quoteValue(folderMillis);
    return `INSERT INTO ${table} (hash, created_at) SELECT ${quoteValue(hash)}, ${time}
      WHERE NOT EXISTS (SELECT 1 FROM ${table} WHERE created_at = ${time});`;
  });
  return `CREATE TABLE IF NOT EXISTS ${table} (id INTEGER PRIMARY KEY, hash TEXT NOT NULL, created_at NUMERIC);
    ${entries.join("\n")}`;
}

function filesOfDrizzleKit(config: MigratorConfig): MigrationMeta[] {
  try {
    return readMigrationFiles(config).filter(({ folderMillis }) => Number.isFinite(folderMillis));
  } catch {
    // A folder that Drizzle cannot read, such as one of plain numbered files, is one that it cannot apply again.
    return [];
  }
}
