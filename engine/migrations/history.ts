import type { Connection } from "../connection/connection.ts";
import { allRows, mainSchema, writeUnseen } from "../connection/queries.ts";
import { findTable } from "../schema/lookup.ts";
import { sameName } from "../syntax/quote.ts";
import { sha256 } from "../values/sha256.ts";
import type { HistoryEntry, Migration, TableChange } from "./report.ts";

/** drizzle-kit leaves tables that start with `_cf_` alone. Under another name, `push` would ask to drop it. */
export const HISTORY_TABLE: string = "_cf_quire_migrations";

export const CREATE_HISTORY: string = `CREATE TABLE IF NOT EXISTS main.${HISTORY_TABLE} (
  id INTEGER PRIMARY KEY,
  name TEXT NOT NULL,
  checksum TEXT NOT NULL,
  applied_at TEXT NOT NULL,
  tables TEXT NOT NULL,
  drizzle_table TEXT
)`;

function withLineFeeds(sql: string): string {
  return sql.replace(/\r\n?/g, "\n");
}

export function checksumOf(sql: string): string {
  return sha256(withLineFeeds(sql).trim());
}

/** Oldest first. */
export function readHistory(connection: Connection): HistoryEntry[] {
  if (findTable(mainSchema(connection), HISTORY_TABLE) === undefined) return [];
  const query = `SELECT name, checksum, applied_at, iif(json_valid(tables), tables, '[]') FROM main.${HISTORY_TABLE}`;
  return allRows(connection, `${query} ORDER BY id`).map(([name, checksum, appliedAt, tables]) => ({
    name: String(name),
    checksum: String(checksum),
    appliedAt: String(appliedAt),
    tables: JSON.parse(String(tables)),
  }));
}

export function recordInHistory(
  connection: Connection,
  { name, sql }: Migration,
  tables: readonly TableChange[],
): void {
  connection.exec(CREATE_HISTORY);
  const values = [name, checksumOf(sql), new Date().toISOString(), JSON.stringify(tables)];
  const insert = `INSERT INTO main.${HISTORY_TABLE} (name, checksum, applied_at, tables) VALUES (?, ?, ?, ?)`;
  writeUnseen(connection, insert, values);
}

/** The names of those that Drizzle's own migrator, which keeps hashes, or D1's, which keeps file names, has applied. */
export function appliedByOtherTools(connection: Connection, migrations: readonly Migration[]): Set<string> {
  const hashes = columnValues(connection, "__drizzle_migrations", "hash");
  const applied = appliedByWrangler(connection, migrations);
  for (const { name, sql } of migrations) {
    const plain = withLineFeeds(sql);
    const spellings = hashes.length === 0 ? [] : [sql, plain, plain.replaceAll("\n", "\r\n")].map(sha256);
    const at = hashes.findIndex((hash) => spellings.includes(hash));
    if (at < 0) continue;
    // Two migrations can have one text, and each row stands for one of them.
    hashes.splice(at, 1);
    applied.add(name);
  }
  return applied;
}

export function appliedByWrangler(connection: Connection, migrations: readonly Migration[]): Set<string> {
  const files = columnValues(connection, "d1_migrations", "name");
  return new Set(
    migrations.map(({ name }) => name).filter((name) => files.includes(name) || files.includes(`${name}.sql`)),
  );
}

function columnValues(connection: Connection, table: string, column: string): string[] {
  const exists = findTable(mainSchema(connection), table)?.columns.some(({ name }) => sameName(name, column));
  return exists ? allRows(connection, `SELECT ${column} FROM main.${table}`).map(([value]) => String(value)) : [];
}
