import { copyFileSync, existsSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { expect } from "vitest";

export function withSqlite<T>(path: string, use: (sqlite: DatabaseSync) => T): T {
  const sqlite = new DatabaseSync(path);
  try {
    return use(sqlite);
  } finally {
    sqlite.close();
  }
}

/** The rows of a query, once real SQLite has found the file sound. */
export function sqliteRows(path: string, sql: string) {
  return withSqlite(path, (sqlite) => {
    expect(sqlite.prepare("PRAGMA integrity_check").get()).toEqual({ integrity_check: "ok" });
    return sqlite.prepare(sql).all();
  });
}

/** The files as a program would leave them if it were killed now. */
export function copyDatabase(from: string, to: string): string {
  for (const suffix of ["", "-journal", "-wal"])
    if (existsSync(from + suffix)) copyFileSync(from + suffix, to + suffix);
  return to;
}

export function fill(table: string, count: number, size: number): string {
  return `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})
    INSERT INTO ${table} SELECT i, printf('%.${size}c', char(97 + i % 26)) FROM n;`;
}

export function failure(code: string) {
  return expect.objectContaining({ name: "SqlError", code });
}
