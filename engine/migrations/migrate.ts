import { connectionOf, type Database } from "../api/database.ts";
import { misuse } from "../api/misuse.ts";
import { wrapInTransaction } from "../api/transaction.ts";
import type { Connection } from "../connection/connection.ts";
import { forgetEntry, type Standing, settleWithDrizzle, standingWithDrizzle } from "./drizzle-history.ts";
import { changedText } from "./error.ts";
import { appliedByOtherTools, checksumOf, readHistory, recordInHistory } from "./history.ts";
import type { AppliedMigration, HistoryEntry, MigrateOptions, Migration, MigrationReport } from "./report.ts";
import { runScript } from "./script-run.ts";

/** Thrown to roll back a dry run. */
const UNDO: unique symbol = Symbol("undo");

/**
 * Applies, in the order given, the migrations that the database's history lacks. They take effect together with their
 * history entries, or a `MigrationError` is thrown and nothing has changed.
 */
export function migrate(
  database: Database,
  migrations: readonly Migration[],
  options?: MigrateOptions,
): MigrationReport {
  return runMigrations(connectionOf(database), migrations, options);
}

/** The migrations that have been applied, oldest first. */
export function migrationHistory(database: Database): HistoryEntry[] {
  return readHistory(connectionOf(database));
}

/** `migrate` for the hosts in this repository. It writes nothing, and takes no lock, when nothing is pending. */
export function runMigrations(
  connection: Connection,
  migrations: readonly Migration[],
  options?: MigrateOptions,
): MigrationReport {
  connection.requireOpen();
  requireWellFormed(migrations);
  const dryRun = Boolean(options?.dryRun);
  const applied: AppliedMigration[] = [];
  const drizzle = options?.drizzleHistory;
  const standing = (): Standing => {
    if (drizzle) return standingWithDrizzle(connection, migrations, drizzle);
    const pending = pendingMigrations(connection, migrations);
    return { pending, isSettled: pending.length === 0 };
  };
  const applyPending = (): void => {
    // Another process may have applied some before this one had the lock.
    const { pending } = standing();
    const newestDone = migrations.findLast((migration) => !pending.includes(migration));
    for (const migration of pending) {
      const result = runScript(connection, migration);
      if (drizzle) forgetEntry(connection, migration.name, drizzle);
      recordInHistory(connection, migration, result.tables);
      const isLate = newestDone !== undefined && migrations.indexOf(migration) < migrations.indexOf(newestDone);
      const order = isLate ? [`It runs out of order: ${newestDone.name} comes after it and is already applied.`] : [];
      applied.push({ ...result, warnings: [...order, ...result.warnings] });
    }
    if (drizzle) settleWithDrizzle(connection, drizzle);
    if (dryRun) throw UNDO;
  };
  try {
    if (!standing().isSettled) wrapInTransaction(connection, applyPending).immediate();
  } catch (error) {
    if (error !== UNDO) throw error;
  }
  const ran = new Set(applied.map(({ name }) => name));
  return { dryRun, applied, alreadyApplied: migrations.map(({ name }) => name).filter((name) => !ran.has(name)) };
}

/** Throws if one that has been applied now has another text. */
export function pendingMigrations(connection: Connection, migrations: readonly Migration[]): Migration[] {
  const history = readHistory(connection);
  const unrecorded = migrations.filter(({ name, sql }) => {
    // Folders that have Drizzle tables of their own can share a name.
    const checksums = history.filter((entry) => entry.name === name).map(({ checksum }) => checksum);
    if (checksums.length > 0 && !checksums.includes(checksumOf(sql))) throw changedText(name);
    return checksums.length === 0;
  });
  if (unrecorded.length === 0) return [];
  const adopted = appliedByOtherTools(connection, migrations);
  return unrecorded.filter(({ name }) => !adopted.has(name));
}

function requireWellFormed(migrations: readonly Migration[]): void {
  if (!Array.isArray(migrations)) throw misuse("migrations must be an array of { name, sql }");
  const names = new Set<string>();
  for (const migration of migrations) {
    if (typeof migration?.name !== "string" || typeof migration.sql !== "string") {
      throw misuse("each migration must be { name, sql }, with two strings");
    }
    const { name } = migration;
    if (name === "" || !name.isWellFormed()) throw misuse("a migration's name must be well-formed text, and not empty");
    if (names.has(name)) throw misuse(`two migrations are named ${name}`);
    names.add(name);
  }
}
