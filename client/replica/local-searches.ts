// The full-text indexes that a replica builds from its own rows. Their data never travels.
import type { SearchDefinition } from "../../formats/sync/messages.ts";
import { quoted } from "../../formats/sync/sql-text.ts";
import type { LocalSql } from "./local-database.ts";

/** Drops those of `old` that are not the same in `next`. */
export function dropOldSearches(
  database: LocalSql,
  old: readonly SearchDefinition[],
  next: readonly SearchDefinition[],
): void {
  const kept = new Set(next.map((search) => JSON.stringify(search)));
  for (const search of old) if (!kept.has(JSON.stringify(search))) drop(database, search);
}

/** Builds those that are new, and those whose triggers have gone with an older form of their table. */
export function buildSearches(database: LocalSql, searches: readonly SearchDefinition[]): void {
  for (const search of searches) {
    const { name, objects } = search;
    const last = "SELECT 1 FROM main.sqlite_master WHERE type = 'trigger' AND name = ?";
    if (database.query(last, [objects[objects.length - 1].name]).length > 0) continue;
    drop(database, search);
    try {
      database.write(objects[0].sql);
    } catch (error) {
      // A device whose SQLite lacks FTS5 or this tokenizer still syncs.
      if ((error as { code?: unknown }).code === "SQLITE_ERROR") continue;
      throw error;
    }
    for (const { sql } of objects.slice(1)) database.write(sql);
    database.write(`INSERT INTO main.${quoted(name)} (${quoted(name)}) VALUES ('rebuild')`);
  }
}

function drop(database: LocalSql, { objects }: SearchDefinition): void {
  for (const { kind, name } of objects) database.write(`DROP ${kind} IF EXISTS main.${quoted(name)}`);
}
