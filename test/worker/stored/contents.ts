// What a fixture holds. Old fixtures are checked against this too, so it may gain things and must not change any.
import { createHash } from "node:crypto";
import { join } from "node:path";
import { wideSchema } from "../sync/wide-schema.ts";

export const FIXTURES = join(import.meta.dirname, "fixtures");
export const ADMIN_KEY = "key-of-the-fixture";
export const PROVIDER_SECRET = "the identity provider of the fixture";
export const KEYED_WRITE = { sql: "UPDATE counter SET n = n + 1 RETURNING n", key: "key-of-a-write" };
/** The first part of an unfinished upload of CSV. */
export const FIRST_PART = `n\n${"1\n".repeat(40_000)}`;
/** The configured migrations of the schema `wide`, in the fixture of stuck databases. */
export const WIDE_LINE = [
  { name: "0000_wide", sql: `${wideSchema(600)}; INSERT INTO t599(id) VALUES (1)` },
  { name: "0001_added", sql: "CREATE TABLE added(a)" },
];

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

export interface StuckManifest {
  readonly writtenAt: number;
  /** It may read the database `plain`. */
  readonly token: string;
}

/** A request that a release's client made, and what that release's server answered. */
export interface Exchange {
  readonly topic: string;
  readonly request: { method: string; path: string; headers: Record<string, string>; body: string };
  readonly status: number;
  readonly answer: Record<string, unknown>;
}

export interface SyncManifest {
  readonly writtenAt: number;
  /** That of the replica's file. */
  readonly token: string;
  /** A version of `phones` in which `notes` was still `memos`. */
  readonly beforeRename: number;
  /** In order, from the state of the data folder on. */
  readonly exchanges: Exchange[];
  readonly socket: Record<"path" | "accepted" | "ping" | "pong" | "changed", string> & { offered: string[] };
}

/** The main module of a Worker that has these schemas, on the code of the checkout at `root`. */
export function workerSource(root: string, schemas: object): string {
  return `import { createWorker } from ${JSON.stringify(join(root, "worker/index.ts"))};
    const worker = createWorker({ schemas: ${JSON.stringify(schemas)} });
    export const { Tenant, Catalog } = worker;
    export default worker.handler;`;
}

export function digestOf(bytes: Uint8Array): string {
  return createHash("sha256").update(bytes).digest("hex");
}
