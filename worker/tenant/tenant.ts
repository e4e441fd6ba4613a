import { connectionOf } from "../../engine/api/database.ts";
import type { Connection } from "../../engine/connection/connection.ts";
import { StepBudget } from "../../engine/connection/step-budget.ts";
import { type ConnectionOptions, Database } from "../../engine/index.ts";
import type { PageCache } from "../../engine/pager/page-cache.ts";
import { guardRebuilds } from "../../engine/rebuild/guard.ts";
import type { CompileContext } from "../../engine/resolve/context.ts";
import type { PageStore } from "../../engine/store/page-store.ts";
import { ADMIN, asAttempt, type Caller } from "../access/caller.ts";
import { RequestRates } from "../access/request-rates.ts";
import { TenantAccess } from "../access/tenant-access.ts";
import { HttpError } from "../http/errors.ts";
import { engineLimits } from "../limits/engine-limits.ts";
import type { Limits } from "../limits/limits.ts";
import type { Usage } from "../observe/usage.ts";
import type { DurablePageStore } from "../storage/durable-page-store.ts";
import { type ComingFile, commitGuarded } from "./replaced-file.ts";
import { WriteQueue } from "./write-queue.ts";

/** What a tenant is given by its Durable Object. The tenants of one isolate share the settings and `cache`. */
export interface TenantHost {
  readonly limits: Limits;
  readonly cache: PageCache;
  readonly usage: Usage;
  readonly adminKey?: string | undefined;
  /** Registers the Worker's own SQL functions on a file that has been opened. */
  readonly extend: ((database: Database) => void) | undefined;
  /** Resolves when all writes so far are durable. */
  flush(): Promise<void>;
}

/** How a feature hears of what happens to a tenant. It implements only the methods that concern it. */
export interface TenantListener {
  /** A connection has been opened, and has run nothing yet. */
  connected?(connection: Connection): void;
  /** An owner has changed the policies, the grants or the settings. */
  rulesChanged?(): void;
  /** The open file is about to be closed, so every connection to it must be given up. */
  fileClosing?(): void;
  /** A restore or an upload has committed. This runs in its turn to write, with no `await` since the commit. */
  fileReplaced?(): void;
  /** The database is being deleted, and its store can no longer be used. */
  destroyed?(): void;
}

/** How a database came to be. It never changes. */
export interface Origin {
  readonly schema: string | null;
  /** In ISO 8601. */
  readonly createdAt: string;
}

export interface Facts extends Origin {
  readonly version: number;
  readonly pageSize: number;
  readonly sizeBytes: number;
}

const ORIGIN_RECORD = "origin";

/** Makes an empty database in a store that has none. */
export function createEmpty(store: DurablePageStore, schema: string | null): void {
  const origin: Origin = { schema, createdAt: new Date().toISOString() };
  store.create(new Map([[ORIGIN_RECORD, JSON.stringify(origin)]]));
}

/**
 * One open database: its file, its connections, its queue of writers and its access rules. It lasts from the database's
 * creation or waking until it is deleted. A later database of the same name is another `Tenant`.
 */
export class Tenant {
  readonly limits: Limits;
  readonly writers: WriteQueue;
  readonly rates: RequestRates;
  readonly access: TenantAccess;
  readonly usage: Usage;
  readonly #listeners: TenantListener[] = [];
  readonly #host: TenantHost;
  readonly #store: DurablePageStore;
  #exists: boolean = true;
  #origin: Origin | undefined;
  #database: Database | undefined;

  constructor(store: DurablePageStore, host: TenantHost) {
    this.limits = host.limits;
    this.writers = new WriteQueue(host.limits, host.flush);
    this.rates = new RequestRates(host.limits);
    this.access = new TenantAccess(store, host.adminKey);
    this.usage = host.usage;
    this.usage.keep();
    this.#host = host;
    this.#store = store;
  }

  /** Adds a listener for the rest of the tenant's life, and returns it. Listeners are told in the order of adding. */
  listen<Listener extends TenantListener>(listener: Listener): Listener {
    this.#listeners.push(listener);
    return listener;
  }

  get exists(): boolean {
    return this.#exists;
  }

  get store(): DurablePageStore {
    this.requireExisting();
    return this.#store;
  }

  /** The database may be deleted during any `await`. */
  requireExisting(): void {
    if (!this.#exists) throw new HttpError(404, "unknown_database", "The database was deleted during this request.");
  }

  get origin(): Origin {
    this.#origin ??= JSON.parse(this.store.records.get(ORIGIN_RECORD) as string) as Origin;
    return this.#origin;
  }

  facts(): Facts {
    const { version, pageSize, pageCount } = this.store.state();
    return { ...this.origin, version, pageSize, sizeBytes: pageSize * pageCount };
  }

  /** The one way to a connection: it has the caller's grants, policies and claims. Whoever opens it closes it. */
  connect(caller: Caller): Connection {
    this.#database ??= this.openFile(this.store);
    const connection = connectionOf(this.#database.connect());
    this.access.assign(connection, caller);
    guardRebuilds(connection);
    connection.budget = new StepBudget(this.limits.maxSteps);
    connection.meter = this.usage;
    for (const listener of this.#listeners) listener.connected?.(connection);
    return connection;
  }

  /** Gives `work` a connection of its own. Closing it drops its TEMP objects, PRAGMAs and any open transaction. */
  withConnection<Result>(caller: Caller, work: (connection: Connection) => Result): Result {
    const connection = this.connect(caller);
    try {
      return asAttempt(caller, () => work(connection));
    } finally {
      connection.close();
    }
  }

  /** The newest schema, and all else that a policy is compiled against. */
  currentContext(): CompileContext {
    return this.withConnection(ADMIN, (connection) => connection.environment());
  }

  /** To call after a change to the policies, the grants or the settings. */
  rulesChanged(): void {
    for (const listener of this.#listeners) listener.rulesChanged?.();
  }

  /** Opens any file as this tenant's own would be. The caller closes it. */
  openFile(store: PageStore, options: ConnectionOptions = {}): Database {
    const limits = { ...engineLimits(this.limits), ...options.limits };
    const database = new Database(store, { ...options, cache: this.#host.cache, limits });
    this.#host.extend?.(database);
    return database;
  }

  /**
   * Puts another file in the present one's place. `commit` does so in the store, without the engine, and the caller must
   * have the turn to write. An answer that is being streamed goes on reading the version that it began with.
   */
  replaceFile(file: ComingFile, commit: () => void): void {
    commitGuarded(this, file, () => {
      if (this.#database) connectionOf(this.#database).file.paged.pinReaders();
      commit();
    });
    this.#closeFile();
    for (const listener of this.#listeners) listener.fileReplaced?.();
  }

  /** Drops the cached pages, schema and statements. */
  #closeFile(): void {
    for (const listener of this.#listeners) listener.fileClosing?.();
    this.#database?.close();
    this.#database = undefined;
  }

  destroy(): Promise<void> {
    this.#closeFile();
    this.#exists = false;
    for (const listener of this.#listeners) listener.destroyed?.();
    this.usage.clear();
    return this.#store.destroy();
  }
}
