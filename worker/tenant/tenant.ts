import { connectionOf } from "../../engine/api/database.ts";
import type { Connection } from "../../engine/connection/connection.ts";
import { StepBudget } from "../../engine/connection/step-budget.ts";
import { type ConnectionOptions, Database } from "../../engine/index.ts";
import type { PageCache } from "../../engine/pager/page-cache.ts";
import { guardRebuilds } from "../../engine/rebuild/guard.ts";
import type { PageStore } from "../../engine/store/page-store.ts";
import type { Caller } from "../access/caller.ts";
import { type ComingFile, commitGuarded } from "../access/replaced-file.ts";
import { TenantAccess } from "../access/tenant-access.ts";
import type { AppHandler } from "../app/app-routes.ts";
import type { Limits, Settings } from "../config.ts";
import { Follower, type FollowerHost } from "../fleet/follower.ts";
import { Streams } from "../hrana/streams.ts";
import { HttpError } from "../http/errors.ts";
import { Receipts } from "../idempotency/receipts.ts";
import type { BodyRoom } from "../limits/body-room.ts";
import { engineLimits } from "../limits/engine-limits.ts";
import { RequestRates } from "../limits/request-rates.ts";
import type { Usage } from "../observe/usage.ts";
import type { DurablePageStore } from "../storage/durable-page-store.ts";
import { CommitCapture } from "../sync/commit-capture.ts";
import type { Listeners } from "../sync/live-sockets.ts";
import { TenantSync } from "../sync/tenant-sync.ts";
import { WriteQueue } from "./write-queue.ts";

/** What a tenant is given by its Durable Object. The tenants of one isolate share the settings, `cache` and `bodies`. */
export interface TenantHost extends Settings, Pick<FollowerHost, "flush" | "ring"> {
  readonly cache: PageCache;
  readonly bodies: BodyRoom;
  readonly sockets: Listeners;
  readonly app: AppHandler;
  readonly usage: Usage;
  readonly adminKey?: string | undefined;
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

/** One database, from its creation or waking until it is deleted. A later one of the same name is another `Tenant`. */
export class Tenant {
  readonly limits: Limits;
  readonly writers: WriteQueue;
  readonly bodies: BodyRoom;
  readonly rates: RequestRates;
  readonly access: TenantAccess;
  readonly receipts: Receipts;
  readonly follower: Follower;
  readonly sync: TenantSync;
  readonly usage: Usage;
  readonly streams: Streams = new Streams(this);
  readonly #host: TenantHost;
  readonly #store: DurablePageStore;
  #exists: boolean = true;
  #origin: Origin | undefined;
  #database: Database | undefined;

  constructor(store: DurablePageStore, host: TenantHost) {
    this.limits = host.limits;
    this.writers = new WriteQueue(host.limits, host.flush);
    this.bodies = host.bodies;
    this.rates = new RequestRates(host.limits);
    this.access = new TenantAccess(store, host.adminKey);
    this.receipts = new Receipts(store.records, host.limits);
    this.follower = new Follower(this, host);
    this.sync = new TenantSync(store, host.sockets);
    this.usage = host.usage;
    this.usage.keep();
    this.#host = host;
    this.#store = store;
  }

  /** Hands a request to the routes of the Worker's own configuration. */
  askApp(request: Request, caller: Caller): Response | Promise<Response> {
    return this.#host.app(request, this, caller);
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
    connection.observe((observed) => new CommitCapture(this.sync, observed));
    return connection;
  }

  /** Gives `work` a connection of its own. Closing it drops its TEMP objects, PRAGMAs and any open transaction. */
  withConnection<Result>(caller: Caller, work: (connection: Connection) => Result): Result {
    const connection = this.connect(caller);
    try {
      return this.receipts.during(caller.attempt, () => work(connection));
    } finally {
      connection.close();
    }
  }

  /** Opens any file as this tenant's own would be. The caller closes it. */
  openFile(store: PageStore, options: ConnectionOptions = {}): Database {
    const limits = { ...engineLimits(this.limits), ...options.limits };
    const database = new Database(store, { ...options, cache: this.#host.cache, limits });
    this.#host.extend?.(database);
    return database;
  }

  /** Runs a commit that goes past the engine, in a turn to write. Answers being streamed keep their version. */
  replaceFile(file: ComingFile, commit: () => void): void {
    commitGuarded(this, file, () => {
      if (this.#database) connectionOf(this.#database).file.paged.pinReaders();
      commit();
    });
    this.#closeFile();
    this.follower.fileReplaced();
    this.sync.sockets.announce();
  }

  /** Drops the cached pages, schema and statements. */
  #closeFile(): void {
    this.streams.forgetFile();
    this.#database?.close();
    this.#database = undefined;
  }

  destroy(): Promise<void> {
    this.#closeFile();
    this.#exists = false;
    this.sync.sockets.closeAll();
    this.usage.clear();
    return this.#store.destroy();
  }
}
