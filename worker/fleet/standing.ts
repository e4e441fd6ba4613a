import { type Migration, MigrationError } from "../../engine/index.ts";
import { checksumOf } from "../../engine/migrations.ts";

/** All the migrations of a schema, in the order in which a new tenant gets them. */
export type Line = readonly Migration[];

export const STATUSES = ["done", "pending", "failed"] as const;

export type Status = (typeof STATUSES)[number];

export interface Failure {
  readonly status: "failed";
  /** Null when the fault is not that of one migration. */
  readonly migration: string | null;
  readonly reason: string;
}

/** Where one tenant stands against a line. */
export type Standing = { readonly status: "done" | "pending" } | Failure;

export function failureOf(error: unknown): Failure {
  const migration = error instanceof MigrationError ? error.migration : null;
  return { status: "failed", migration, reason: error instanceof Error ? error.message : String(error) };
}

const fingerprints: WeakMap<Line, string> = new WeakMap();

/** Equal for two lines exactly when they hold the same migrations in the same order. */
export function fingerprintOf(line: Line): string {
  const fingerprint =
    fingerprints.get(line) ?? checksumOf(JSON.stringify(line.map(({ name, sql }) => [name, checksumOf(sql)])));
  fingerprints.set(line, fingerprint);
  return fingerprint;
}
