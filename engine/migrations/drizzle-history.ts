// Drizzle's users reset a database by dropping Drizzle's table of migrations, and keep folders apart with two tables.
// So an entry of our history can belong to such a table, and then counts only for that table, and while it is listed.

import { sha256 } from "../bytes/sha256.ts";
import type { Connection } from "../connection/connection.ts";
import { allRows, firstRow, writeUnseen } from "../connection/queries.ts";
import { findTable, tablesOf } from "../schema/lookup.ts";
import { foldName, quoteName } from "../syntax/quote.ts";
import { changedText } from "./error.ts";
import { CREATE_HISTORY, HISTORY_TABLE, hasChecksum, withLineFeeds } from "./history.ts";
import { hasColumns, LEDGER_NAME, readRows, textOf } from "./ledgers.ts";
import { stemOf } from "./names.ts";
import type { DrizzleHistory, Migration } from "./report.ts";

const OWN_OR_FREE = "name = ?1 AND coalesce(drizzle_table, ?2) = ?2";

interface DrizzleStanding {
  /** Those that neither history has. */
  readonly missing: Migration[];
  /** Whether both histories already say all that they should. */
  readonly isSettled: boolean;
}

/** Throws if one that has been applied now has another text. */
export function standingWithDrizzle(
  connection: Connection,
  migrations: readonly Migration[],
  { table, entries }: DrizzleHistory,
): DrizzleStanding {
  const exists = (name: string): boolean => findTable(connection.schema(), name) !== undefined;
  const listed = exists(table) ? allRows(connection, `SELECT hash, created_at FROM main.${quoteName(table)}`) : [];
  const hasHistory = exists(HISTORY_TABLE);
  const query = `SELECT checksum, drizzle_table FROM main.${HISTORY_TABLE} WHERE ${OWN_OR_FREE} ORDER BY 2 DESC`;
  let isSettled = true;
  const missing = migrations.filter(({ name, sql }) => {
    const entry = entries.find((other) => other.name === name);
    const [checksum, owner] = (hasHistory && firstRow(connection, query, [name, foldName(table)])) || [];
    const isRecorded = checksum !== undefined;
    // Two migrations can have one text, so a hash alone says nothing of one that our history lacks.
    const isListed = listed.some(
      ([hash, time]) => Number(time) === entry?.createdAt || (isRecorded && hash === entry?.hash),
    );
    const isFree = owner === null;
    if (isRecorded && (isFree || listed.length > 0) && !hasChecksum(sql, String(checksum))) throw changedText(name);
    if (!isListed || isFree) isSettled = false;
    return !(isListed || isFree);
  });
  return { missing, isSettled };
}

/** Those that Drizzle's own migrator has applied, for a caller that does not say which table is Drizzle's. */
export function appliedByDrizzle(connection: Connection, migrations: readonly Migration[]): Set<Migration> {
  const applied = new Set<Migration>();
  for (const table of tablesOf(connection.schema())) {
    const key = foldName(table.name);
    if (!hasColumns(table, key === "__drizzle_migrations" ? ["hash"] : ["hash", "created_at"])) continue;
    if (!LEDGER_NAME.test(key) && !key.includes("drizzle")) continue;
    const rows = readRows(connection, table);
    // Two migrations can have one text, and each row stands for one of them.
    const take = (migration: Migration, matches: (row: (typeof rows)[number]) => boolean): void => {
      const at = rows.findIndex(matches);
      if (at < 0) return;
      rows.splice(at, 1);
      applied.add(migration);
    };
    // Drizzle goes by the time, or lately the name, so a file may have been edited since it was applied.
    for (const each of migrations) {
      take(each, (row) => textOf(row.created_at) === String(each.createdAt) || row.name === stemOf(each.name));
    }
    // Under another name the table may be that of another folder, in which the same text is another migration.
    if (key !== "__drizzle_migrations") continue;
    for (const migration of migrations) {
      if (rows.length === 0 || applied.has(migration)) continue;
      const plain = withLineFeeds(migration.sql);
      const texts = [migration.sql, plain, plain.replaceAll("\n", "\r\n")];
      const hashes = [...new Set(texts)].flatMap((text) => [text, `\ufeff${text}`]).map(sha256);
      take(migration, (row) => hashes.includes(textOf(row.hash)));
    }
  }
  return applied;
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
