// In a table that refers to itself, a row may come before its parent, so keys are checked when all rows are in.

import { type Connection, foreignKeyFailure, hasTriggers, readValues } from "../../engine/host.ts";
import type { Table } from "../../engine/schema.ts";
import { sameName } from "../../engine/sql-text.ts";
import type { Value } from "../../engine/values.ts";

/** Inserts all the rows, and calls `check` after each. */
export type Load<Result> = (check?: () => void) => Generator<"loading", Result>;

const ORPHANS = "SELECT count(*), max(rowid) FROM pragma_foreign_key_check(?, 'main')";

export function hasLateKeys(connection: Connection, table: Table): boolean {
  const isLate = table.foreignKeys.some((key) => key.deferred || sameName(key.parent, table.name));
  return isLate && connection.settings.foreignKeys;
}

/** If an orphan is left, loading again finds its line. */
export function* loadWithLateKeys<Result>(
  connection: Connection,
  table: Table,
  changesRows: boolean,
  load: Load<Result>,
): Generator<"loading", Result> {
  const { counters, settings } = connection;
  const mayList = connection.rights === undefined;
  const orphans = (): Value[] => connection.prepare(ORPHANS).execute([table.name]).all(readValues)[0];
  // While a key is unmet, deferring scans the table for each new row. Two checks of the whole table are linear.
  const checksWhole = mayList && !changesRows && onlyGainsRows(connection, table);
  const violations = (): number =>
    checksWhole ? Number(orphans()[0]) : counters.deferredViolations + counters.postponedViolations;
  const before = violations();
  connection.exec("SAVEPOINT late_keys");
  connection.changeSettings(checksWhole ? { foreignKeys: false } : { deferForeignKeys: true });
  try {
    const result = yield* load();
    if (violations() <= before) return result;
    const orphan = mayList ? orphans()[1] : null;
    connection.exec("ROLLBACK TO late_keys");
    yield* load(() => {
      if (counters.lastInsertRowid === orphan) throw foreignKeyFailure();
    });
    throw foreignKeyFailure();
  } finally {
    connection.changeSettings(settings);
  }
}

/** Whether an INSERT can do nothing but add its row. */
function onlyGainsRows(connection: Connection, table: Table): boolean {
  const actions = [table.rowidConflict, ...table.indexes.map((index) => index.conflict)];
  return !actions.includes("replace") && !hasTriggers(connection, table);
}
