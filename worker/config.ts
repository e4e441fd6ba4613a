import type { Database } from "../engine/index.ts";
import type { AppRoutes } from "./app/app-routes.ts";
import { DEFAULT_MAX_FILE_BYTES } from "./storage/durable-page-store.ts";

export interface Migration {
  readonly name: string;
  readonly sql: string;
}

export interface Limits {
  /** Of a JSON request body. */
  readonly maxBodyBytes: number;
  /** Of a database, whether it is uploaded or grows. */
  readonly maxFileBytes: number;
  /** Of the JSON that answers one request. */
  readonly maxResultBytes: number;
  /** Of one text or blob. */
  readonly maxValueBytes: number;
  /** Of memory that one statement holds and cannot spill to storage. */
  readonly maxStatementBytes: number;
  /** Of one statement. A step is about one row visited. */
  readonly maxSteps: number;
  /** In one REST response. */
  readonly maxRestRows: number;
  /** Of embeddings inside embeddings, and of `or` and `and` inside each other. */
  readonly maxRestDepth: number;
  /** How long a write waits for its turn. */
  readonly writeWaitMilliseconds: number;
  /** How long a transaction may wait for its client's next request. */
  readonly transactionIdleMilliseconds: number;
  /** The same, for a libSQL stream that has no transaction open. */
  readonly streamIdleMilliseconds: number;
  /** Of libSQL streams that are open between requests, in one database. */
  readonly maxStreams: number;
  /** How long an idempotency key is remembered. */
  readonly idempotencyMilliseconds: number;
  /** Of idempotency keys in one database. Past it, the oldest are forgotten early. */
  readonly maxIdempotencyKeys: number;
  /** How long an upload or a download may stand still. */
  readonly transferIdleMilliseconds: number;
  /** How long a version can be restored or forked after it is replaced. */
  readonly retentionMilliseconds: number;
  /** Of pages kept in memory, for all the tenants of one isolate together. */
  readonly pageCacheBytes: number;
}

export interface WorkerConfig {
  /** What `PUT /db/{db}` can name as its `schema`: the migrations of each, oldest first. */
  readonly schemas?: Readonly<Record<string, readonly Migration[]>>;
  /** Registers SQL functions, collations and table functions. It runs whenever a tenant's file is opened. */
  readonly extend?: (database: Extensions) => void;
  /** A `Hono<TenantEnv>` app, which each tenant serves below `/db/{db}/app` to the admin key and its own tokens. */
  readonly routes?: AppRoutes;
  readonly limits?: Partial<Limits>;
  /** The origins whose pages may call the service, such as `https://app.example.com`. The default is `["*"]`. */
  readonly corsOrigins?: readonly string[];
}

export type Extensions = Pick<Database, "function" | "aggregate" | "collation" | "table">;

/** A configuration with its defaults filled in. */
export interface Settings {
  readonly schemas: ReadonlyMap<string, readonly Migration[]>;
  readonly extend: WorkerConfig["extend"];
  readonly limits: Limits;
  readonly corsOrigins: readonly string[];
}

const MEBIBYTE = 1024 * 1024;

const DEFAULT_LIMITS: Limits = {
  maxBodyBytes: 16 * MEBIBYTE,
  maxFileBytes: DEFAULT_MAX_FILE_BYTES,
  maxResultBytes: 32 * MEBIBYTE,
  maxValueBytes: 16 * MEBIBYTE,
  maxStatementBytes: 48 * MEBIBYTE,
  maxSteps: 100_000_000,
  maxRestRows: 10_000,
  maxRestDepth: 32,
  writeWaitMilliseconds: 30_000,
  transactionIdleMilliseconds: 5000,
  streamIdleMilliseconds: 60_000,
  maxStreams: 256,
  idempotencyMilliseconds: 24 * 60 * 60 * 1000,
  maxIdempotencyKeys: 10_000,
  transferIdleMilliseconds: 15_000,
  retentionMilliseconds: 7 * 24 * 60 * 60 * 1000,
  pageCacheBytes: 32 * MEBIBYTE,
};

export function resolveSettings(config: WorkerConfig): Settings {
  for (const [name, value] of Object.entries(config.limits ?? {})) {
    if (!Object.hasOwn(DEFAULT_LIMITS, name)) {
      throw new TypeError(`There is no limit "${name}". The limits are ${Object.keys(DEFAULT_LIMITS).join(", ")}.`);
    }
    if (!Number.isSafeInteger(value) || value < 1) {
      throw new TypeError(`The limit "${name}" must be a positive integer, not ${value}.`);
    }
  }
  return {
    schemas: new Map(Object.entries(config.schemas ?? {})),
    extend: config.extend,
    corsOrigins: config.corsOrigins ?? ["*"],
    limits: { ...DEFAULT_LIMITS, ...config.limits },
  };
}
