import type { Policy, Rights } from "../../../engine/access/rights.ts";
import { connectionOf } from "../../../engine/api/database.ts";
import type { Database } from "../../../engine/index.ts";

interface Terms {
  policies?: Record<string, string | Policy>;
  claims?: Record<string, string | number>;
  tables?: string[];
  mayWrite?: boolean;
}

/** A further connection to the database, held to these terms. */
export function restricted(owner: Database, { policies = {}, claims = {}, tables, mayWrite = true }: Terms): Database {
  const rights: Rights = {
    key: JSON.stringify([policies, tables, mayWrite]),
    mayWrite,
    tables: tables && new Set(tables),
    writableTables: tables && new Set(tables),
    policies: new Map(
      Object.entries(policies).map(([table, policy]) => [
        table,
        typeof policy === "string" ? { using: policy, check: policy } : policy,
      ]),
    ),
  };
  const database = owner.connect();
  connectionOf(database).restriction = () => rights;
  connectionOf(database).claim = (name) => claims[name] ?? null;
  return database;
}

export function rows(database: Database, sql: string) {
  return database.prepare(sql).raw().all();
}
