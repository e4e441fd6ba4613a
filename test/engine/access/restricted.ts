import type { Policy, Rights } from "../../../engine/access/rights.ts";
import { connectionOf } from "../../../engine/api/database.ts";
import { databaseOn, openConnection } from "../../../engine/host.ts";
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
    key: JSON.stringify([policies, tables, mayWrite, claims.role]),
    role: claims.role?.toString(),
    roleClaim: typeof claims.role === "number" ? undefined : (claims.role ?? null),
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
  return databaseOn(
    openConnection(connectionOf(owner), { rights: () => rights, claim: (name) => claims[name] ?? null }),
  );
}

export function rows(database: Database, sql: string) {
  return database.prepare(sql).raw().all();
}
