import type { Connection } from "../connection/connection.ts";
import { transactPaced } from "../connection/transact.ts";
import { misuse } from "../errors.ts";
import type { Work } from "../pause.ts";
import { forgetEntry, settleWithDrizzle } from "./drizzle-history.ts";
import { inDoubt } from "./error.ts";
import { forwardSql } from "./forward-sql.ts";
import { recordInHistory } from "./history.ts";
import { flywayKind } from "./names.ts";
import type { AppliedMigration, MigrateOptions, Migration, MigrationReport } from "./report.ts";
import { runScriptPaced } from "./script-run.ts";
import { type Standing, standingOf } from "./standing.ts";

/** Thrown to roll back a dry run. */
const UNDO: unique symbol = Symbol("undo");

/** Does the work of `migrate` in `api/migrate.ts`. It writes nothing, and takes no lock, when nothing is pending. */
export function* runMigrationsPaced(
  connection: Connection,
  migrations: readonly Migration[],
  options?: MigrateOptions,
): Work<MigrationReport> {
  connection.requireOpen();
  requireWellFormed(migrations);
  const { markApplied, ignoreDoubts, drizzleHistory: drizzle } = options ?? {};
  const dryRun = Boolean(options?.dryRun);
  const applied: AppliedMigration[] = [];
  let standing = standingOf(connection, migrations, drizzle);
  const record = (migration: Migration, result?: AppliedMigration): void => {
    if (drizzle) forgetEntry(connection, migration.name, drizzle);
    recordInHistory(connection, migration, result);
  };
  function* applyPending(): Work {
    // Another process may have applied some before this one had the lock.
    standing = standingOf(connection, migrations, drizzle);
    const [doubt] = standing.doubts;
    if (doubt && !markApplied && !ignoreDoubts) throw inDoubt(doubt.name, doubt.reason);
    // From now on they stay applied even if the other tool's table is dropped.
    for (const migration of standing.adopted) record(migration);
    for (const migration of standing.pending) {
      const result = markApplied
        ? undefined
        : yield* run(connection, migration, orderWarnings(migration, migrations, standing));
      record(migration, result);
      if (result) applied.push(result);
    }
    if (drizzle) settleWithDrizzle(connection, drizzle);
    if (dryRun) throw UNDO;
  }
  const hasWork = markApplied ? !dryRun && (!standing.isSettled || standing.adopted.length > 0) : !standing.isSettled;
  try {
    if (hasWork) yield* transactPaced(connection, "BEGIN IMMEDIATE", applyPending());
  } catch (error) {
    if (error !== UNDO) throw error;
  }
  const { pending, done, leftOut, doubts } = standing;
  return {
    dryRun,
    applied,
    alreadyApplied: namesOf(done),
    ...(leftOut.length > 0 ? { leftOut: namesOf(leftOut) } : {}),
    ...(markApplied ? { marked: namesOf(pending), doubts } : {}),
  };
}

/** Throws if one that has been applied now has another text. */
export function pendingMigrations(connection: Connection, migrations: readonly Migration[]): readonly Migration[] {
  return standingOf(connection, migrations).pending;
}

function* run(connection: Connection, migration: Migration, earlier: readonly string[]): Work<AppliedMigration> {
  const { sql, warnings } = forwardSql(migration);
  const result = yield* runScriptPaced(connection, { ...migration, sql });
  return { ...result, warnings: [...earlier, ...warnings, ...result.warnings] };
}

function namesOf(migrations: readonly Migration[]): string[] {
  return migrations.map(({ name }) => name);
}

function orderWarnings(migration: Migration, migrations: readonly Migration[], { done }: Standing): string[] {
  const hasPlace = ({ name }: Migration): boolean => flywayKind(name) !== "repeatable";
  const newest = done.findLast(hasPlace);
  const isLate = newest && hasPlace(migration) && migrations.indexOf(migration) < migrations.indexOf(newest);
  return isLate ? [`It runs out of order: ${newest.name} comes after it and is already applied.`] : [];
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
