import { type MigrationConfig, type MigrationMeta, readMigrationFiles } from "drizzle-orm/migrator";
import type { DatabaseClient } from "../../client/index.ts";
import {
  type Database,
  type MigrateOptions,
  type Migration,
  type MigrationReport,
  migrate as runMigrations,
} from "../../engine/index.ts";
import { ignoredNotice, readMigrationFolder } from "../migrations/folder.ts";

export interface MigratorConfig extends MigrationConfig, Omit<MigrateOptions, "drizzleHistory"> {}

/** Applies a drizzle-kit folder through the safe runner: all the pending migrations, or none. */
export function migrate(db: { readonly $client: Database }, config: MigratorConfig): MigrationReport;
export function migrate(db: { readonly $client: DatabaseClient }, config: MigratorConfig): Promise<MigrationReport>;
export function migrate(
  { $client: client }: { readonly $client: Database | DatabaseClient },
  config: MigratorConfig,
): MigrationReport | Promise<MigrationReport> {
  return "prepare" in client ? runMigrations(client, ...readFolder(config)) : migrateRemote(client, config);
}

async function migrateRemote(client: DatabaseClient, config: MigratorConfig): Promise<MigrationReport> {
  return client.migrate(...readFolder(config));
}

function readFolder(config: MigratorConfig): [readonly Migration[], MigrateOptions] {
  const folder = readMigrationFolder(config.migrationsFolder);
  for (const file of folder.ignored) process.emitWarning(ignoredNotice(file));
  // The entries below carry the times.
  const migrations = folder.migrations.map(({ createdAt: _, ...migration }) => migration);
  const { dryRun, markApplied, ignoreDoubts, migrationsTable: table = "__drizzle_migrations" } = config;
  const options = { dryRun, markApplied, ignoreDoubts };
  const files = filesOfDrizzleKit(config);
  if (files.length !== migrations.length) return [migrations, options];
  const entries = files.map(({ hash, folderMillis }, at) => ({
    name: migrations[at].name,
    hash,
    createdAt: folderMillis,
  }));
  return [migrations, { ...options, drizzleHistory: { table, entries } }];
}

function filesOfDrizzleKit(config: MigratorConfig): MigrationMeta[] {
  try {
    return readMigrationFiles(config).filter(({ folderMillis }) => Number.isSafeInteger(folderMillis));
  } catch {
    // A folder that Drizzle cannot read, such as one of plain numbered files, is one that it cannot apply again.
    return [];
  }
}
