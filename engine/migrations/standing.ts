// Which of the migrations at hand a database has, by its own history and by those of other tools.

import type { Connection } from "../connection/connection.ts";
import { appliedByDrizzle, standingWithDrizzle } from "./drizzle-history.ts";
import { changedText } from "./error.ts";
import { readHistory, recordedState } from "./history.ts";
import { type Ledger, readLedgers } from "./ledgers.ts";
import { compareVersions, flywayKind, undoNames, versionOf } from "./names.ts";
import type { DrizzleHistory, HistoryEntry, Migration, MigrationReport } from "./report.ts";

type Doubt = NonNullable<MigrationReport["doubts"]>[number];

/** Each migration is in one of `pending`, `done` and `leftOut`, in the order given. */
export interface Standing {
  readonly pending: readonly Migration[];
  readonly done: readonly Migration[];
  readonly leftOut: readonly Migration[];
  /** Those of `done` that only another tool's table lists. */
  readonly adopted: readonly Migration[];
  /** About those of `pending` that another tool may have applied, in whole or in part. */
  readonly doubts: readonly Doubt[];
  /** Whether a run has nothing to write. */
  readonly isSettled: boolean;
}

/** Throws if one that has been applied now has another text. */
export function standingOf(
  connection: Connection,
  migrations: readonly Migration[],
  drizzle?: DrizzleHistory,
): Standing {
  const history = readHistory(connection);
  const recorded = history.map(({ name }) => name);
  const names = migrations.map(({ name }) => name);
  const withDrizzle = drizzle && standingWithDrizzle(connection, migrations, drizzle);
  let missing = withDrizzle?.missing ?? migrations.filter((migration) => !isRecorded(migration, history));
  if (!drizzle && missing.length > 0) {
    const listed = appliedByDrizzle(connection, migrations);
    missing = missing.filter((migration) => !listed.has(migration));
  }
  const undoing = missing.length > 0 ? undoNames(names) : new Set();
  const ledgers = missing.length > 0 ? readLedgers(connection, [...names, ...recorded]) : [];
  // Once our history has a repeatable migration, another tool's entry is about an older text.
  const isOpen = ({ name }: Migration): boolean => !undoing.has(name) && (!!drizzle || !recorded.includes(name));
  const adopted = missing.filter((each) => isOpen(each) && ledgers.some((ledger) => vouchesFor(ledger, each)));
  const unapplied = missing.filter((each) => !adopted.includes(each));
  const isListed = (name: string): boolean => ledgers.some((ledger) => ledger.stateOf(name) !== undefined);
  const unneeded = outdoneByBaseline(unapplied, [...recorded, ...names.filter(isListed)], recorded);
  const leftOut = unapplied.filter((each) => undoing.has(each.name) || unneeded.includes(each));
  const pending = unapplied.filter((each) => !leftOut.includes(each));
  return {
    pending,
    done: migrations.filter((each) => !unapplied.includes(each)),
    leftOut,
    adopted,
    doubts: pending.filter(isOpen).flatMap((each) => doubtsAbout(each, ledgers, recorded).slice(0, 1)),
    isSettled: withDrizzle?.isSettled ?? pending.length === 0,
  };
}

function isRecorded(migration: Migration, history: readonly HistoryEntry[]): boolean {
  const state = recordedState(migration, history);
  if (state === "changed") throw changedText(migration.name);
  return state === "applied";
}

function vouchesFor(ledger: Ledger, migration: Migration): boolean {
  return ledger.stateOf(migration.name) === "applied" && ledger.isAbout(migration);
}

function doubtsAbout(migration: Migration, ledgers: readonly Ledger[], recorded: readonly string[]): Doubt[] {
  const { name } = migration;
  return ledgers.flatMap((ledger) => {
    const state = ledger.stateOf(name);
    if (state === "failed" && ledger.isAbout(migration)) {
      return { name, reason: `the table ${ledger.table} says that it was started and did not finish` };
    }
    if (state === undefined || flywayKind(name) === "repeatable") return [];
    // If our history has another migration that the table seems to list, the user has already said where the two stand.
    if (recorded.some((other) => ledger.stateOf(other) !== undefined)) return [];
    return { name, reason: `the table ${ledger.table} lists its name or its number` };
  });
}

/**
 * A database that has none of Flyway's migrations starts from the newest baseline. The other baselines never run, nor do
 * the versions that the one in use stands for.
 */
function outdoneByBaseline(
  unapplied: readonly Migration[],
  begun: readonly string[],
  recorded: readonly string[],
): Migration[] {
  const isBaseline = (name: string): boolean => flywayKind(name) === "baseline";
  const isNew = !begun.some((name) => isBaseline(name) || flywayKind(name) === "versioned");
  const start = (isNew ? unapplied.map(({ name }) => name) : recorded)
    .filter(isBaseline)
    .sort((left, right) => compareVersions(versionOf(left), versionOf(right)))
    .at(-1);
  return unapplied.filter(({ name }) => {
    if (isBaseline(name)) return name !== start;
    return !!start && flywayKind(name) === "versioned" && compareVersions(versionOf(name), versionOf(start)) <= 0;
  });
}
