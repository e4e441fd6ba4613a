// Drizzle's users reset a database by dropping Drizzle's table of migrations, and keep folders apart with two tables.
// So an entry of our history can belong to such a table, and then counts only for that table, and while it is listed.

import type { Connection } from "../connection/connection.ts";
import { allRows, firstRow, mainSchema, writeUnseen } from "../connection/queries.ts";
import { findTable } from "../schema/lookup.ts";
import { foldName, quoteName } from "../syntax/quote.ts";
import { changedText } from "./error.ts";
import { appliedByWrangler, CREATE_HISTORY, checksumOf, HISTORY_TABLE } from "./history.ts";
import type { DrizzleHistory, Migration } from "./report.ts";

const OWN_OR_FREE = "name = ?1 AND coalesce(drizzle_table, ?2) = ?2";

export interface Standing {
  readonly pending: Migration[];
  /** Whether both histories already say all that they should. */
  readonly isSettled: boolean;
}

/** Throws if one that has been applied now has another text. */
export function standingWithDrizzle(
  connection: Connection,
  migrations: readonly Migration[],
  { table, entries }: DrizzleHistory,
): Standing {
  const exists = (name: string): boolean => findTable(mainSchema(connection), name) !== undefined;
  const listed = exists(table) ? allRows(connection, `SELECT hash, created_at FROM main.${quoteName(table)}`) : [];
  const hasHistory = exists(HISTORY_TABLE);
  const query = `SELECT checksum, drizzle_table FROM main.${HISTORY_TABLE} WHERE ${OWN_OR_FREE} ORDER BY 2 DESC`;
  const adopted = appliedByWrangler(connection, migrations);
  let isSettled = true;
  const pending = migrations.filter(({ name, sql }) => {
    const entry = entries.find((other) => other.name === name);
    const [checksum, owner] = (hasHistory && firstRow(connection, query, [name, foldName(table)])) || [];
    const isRecorded = checksum !== undefined;
    // Two migrations can have one text, so a hash alone says nothing of one that our history lacks.
    const isListed = listed.some(
      ([hash, time]) => Number(time) === entry?.createdAt || (isRecorded && hash === entry?.hash),
    );
    const isFree = owner === null;
    if (isRecorded && (isFree || listed.length > 0) && checksum !== checksumOf(sql)) throw changedText(name);
    if (!isListed || isFree) isSettled = false;
    return !(isListed || isFree || adopted.has(name));
  });
  return { pending, isSettled };
}

/** Comes before a migration runs again. */
export function forgetEntry(connection: Connection, name: string, { table }: DrizzleHistory): void {
  connection.exec(CREATE_HISTORY);
  writeUnseen(connection, `DELETE FROM main.${HISTORY_TABLE} WHERE ${OWN_OR_FREE}`, [name, foldName(table)]);
}

/** Lists every entry in Drizzle's table, so that `drizzle-kit migrate` agrees, and gives ours to that table. */
export function settleWithDrizzle(connection: Connection, { table, entries }: DrizzleHistory): void {
  const target = `main.${quoteName(table)}`;
  connection.exec(
    `CREATE TABLE IF NOT EXISTS ${target} (id INTEGER PRIMARY KEY, hash TEXT NOT NULL, created_at NUMERIC)`,
  );
  connection.exec(CREATE_HISTORY);
  const missing = `NOT EXISTS (SELECT 1 FROM ${target} WHERE created_at = ?2)`;
  const claim = `UPDATE main.${HISTORY_TABLE} SET drizzle_table = ?2 WHERE ${OWN_OR_FREE}`;
  for (const { name, hash, createdAt } of entries) {
    writeUnseen(connection, `INSERT INTO ${target} (hash, created_at) SELECT ?1, ?2 WHERE ${missing}`, [
      hash,
      createdAt,
    ]);
    writeUnseen(connection, claim, [name, foldName(table)]);
  }
}
