// What a fixture holds. Old fixtures are checked against this too, so it may gain things and must not change any.
import { createHash } from "node:crypto";
import { join } from "node:path";

export const FIXTURES = join(import.meta.dirname, "fixtures");
export const ADMIN_KEY = "key-of-the-fixture";
export const PROVIDER_SECRET = "the identity provider of the fixture";
export const KEYED_WRITE = { sql: "UPDATE counter SET n = n + 1 RETURNING n", key: "key-of-a-write" };
/** The first part of an unfinished upload of CSV. */
export const FIRST_PART = `n\n${"1\n".repeat(40_000)}`;

/** Stored beside the data folder, as `manifest.json`. */
export interface Manifest {
  /** In milliseconds since 1970. */
  readonly writtenAt: number;
  /** The SHA-256 of the file of `acme`, by version. */
  readonly versions: Record<number, string>;
  /** The answer to a GET of each path, without what is not stored. */
  readonly answers: Record<string, unknown>;
  readonly tokens: Record<"ann" | "limited" | "revoked", string>;
  readonly upload: string;
}

export function digestOf(bytes: Uint8Array): string {
  return createHash("sha256").update(bytes).digest("hex");
}
