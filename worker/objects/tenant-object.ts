import { DurableObject } from "cloudflare:workers";
import { runMigrations } from "../../engine/migrations.ts";
import { ADMIN } from "../access/caller.ts";
import { requireAdminAtEmptyName } from "../access/credentials.ts";
import { Scheduler } from "../alarm/scheduler.ts";
import type { Line, Standing } from "../fleet/standing.ts";
import {
  type ForkRefusal,
  type ForkSource,
  isUnfinishedFork,
  type Original,
  offerOriginal,
  receiveFork,
} from "../history/fork.ts";
import { nextPruning, pruningJob } from "../history/pruning.ts";
import { explained, unknownDatabase } from "../http/errors.ts";
import { refuse } from "../http/refusal.ts";
import { withRequestId } from "../observe/requests.ts";
import { type ClosedTable, closedTables } from "../settings/closed-tables.ts";
import { DurablePageStore } from "../storage/durable-page-store.ts";
import { LiveSockets } from "../sync/live-sockets.ts";
import { waitForRoom } from "../tenant/pacer.ts";
import { createEmpty, type Facts } from "../tenant/tenant.ts";
import { type Bindings, catalogOf } from "./bindings.ts";
import { ServedTenant, type ServedTenantHost } from "./served-tenant.ts";
import { tenantRoutes } from "./tenant-routes.ts";

/** A failure is reported as plain data, since a thrown error loses its class on the way through RPC. */
export type Creation =
  | { readonly kind: "created" | "existed"; readonly facts: Facts; readonly closed?: ClosedTable[] | undefined }
  | { readonly kind: "failed"; readonly reason: string };

/** The Durable Object behind one name. It holds a database only once the catalog has asked it to create one. */
export class TenantObject extends DurableObject<Bindings> {
  readonly #host: ServedTenantHost;
  readonly #store: DurablePageStore;
  readonly #scheduler: Scheduler;
  #tenant: ServedTenant | undefined;
  #isForking: boolean = false;

  constructor(
    state: DurableObjectState,
    bindings: Bindings,
    host: Omit<ServedTenantHost, "flush" | "ring" | "sockets">,
  ) {
    super(state, bindings);
    this.#host = {
      ...host,
      adminKey: bindings.QUIRE_ADMIN_KEY,
      sockets: new LiveSockets(state),
      flush: () => state.storage.sync(),
      ring: () => this.#scheduler.ringBy(Date.now()),
    };
    this.#store = new DurablePageStore(state.storage, {
      tally: host.usage.storage,
      maxFileBytes: host.limits.maxFileBytes,
    });
    this.#scheduler = new Scheduler(state.storage, {
      report: () => this.#reportToCatalog(),
      prune: () => this.#tenant && pruningJob(this.#tenant),
      clear: () => this.#clearUnfinishedFork(),
    });
    if (this.#store.exists && !isUnfinishedFork(state.storage))
      this.#tenant = new ServedTenant(this.#store, this.#host);
  }

  override async fetch(request: Request): Promise<Response> {
    if (this.#tenant) this.#tenant.usage.requests++;
    return withRequestId(await this.#answer(request));
  }

  #answer(request: Request): Response | Promise<Response> {
    const { workRoom } = this.#host;
    if (workRoom.isFull) return waitForRoom(workRoom).then(() => this.#answer(request));
    if (this.#tenant?.follower.isCaughtUp === false)
      return this.#tenant.follower.catchUp().then(() => this.#answer(request));
    if (this.#tenant && request.method !== "GET") this.#expectWrites();
    if (this.#tenant) return tenantRoutes.fetch(request, this.#tenant);
    const [, , name] = new URL(request.url).pathname.split("/");
    try {
      requireAdminAtEmptyName(request.headers.get("authorization"), this.#host.adminKey, name);
    } catch (error) {
      return refuse(request, error);
    }
    return refuse(request, unknownDatabase(name));
  }

  /** There is no `await` between the writes of a creation, so the platform commits all of them or none. */
  async create(schema: string | null, line: Line): Promise<Creation> {
    if (this.#tenant) return { kind: "existed", facts: this.#tenant.facts() };
    // A crash may have left an unfinished fork.
    if (this.#store.exists) await this.remove();
    createEmpty(this.#store, schema);
    const tenant = new ServedTenant(this.#store, this.#host);
    try {
      if (line.length > 0) tenant.withConnection(ADMIN, (connection) => runMigrations(connection, line));
    } catch (error) {
      await tenant.destroy();
      if ((explained(error)?.status ?? 500) >= 500) throw error;
      return { kind: "failed", reason: `The schema "${schema}" cannot be created. ${(error as Error).message}` };
    }
    this.#tenant = tenant;
    return { kind: "created", facts: tenant.facts() };
  }

  async fork(source: ForkSource): Promise<Creation | ForkRefusal> {
    if (this.#tenant) return { kind: "existed", facts: this.#tenant.facts() };
    await this.remove();
    const original = await this.env.TENANTS.getByName(source.db).offerOriginal(source);
    if (original.kind === "refused") return original;
    const open = (): ServedTenant => new ServedTenant(this.#store, this.#host);
    this.#isForking = true;
    this.#expectWrites();
    try {
      const idle = this.#host.limits.transferIdleMilliseconds;
      const outcome = await receiveFork(this.ctx.storage, this.#store, original as Original, idle, open);
      if (!(outcome instanceof ServedTenant)) return outcome;
      this.#tenant = outcome;
      return { kind: "created", facts: outcome.facts(), closed: closedTables(outcome) };
    } finally {
      this.#isForking = false;
      this.#scheduler.forget();
    }
  }

  offerOriginal(source: ForkSource): Original | ForkRefusal {
    return offerOriginal(this.#tenant, source);
  }

  /** For the catalog: where the database stands against its schema's line. */
  standing(line: Line): Promise<Standing> | undefined {
    return this.#tenant?.follower.standing(line);
  }

  /** For the rollout: applies the line, unless the database is gone or has another schema. */
  advance(schema: string, line: Line): Promise<Standing> | undefined {
    if (this.#tenant?.origin.schema !== schema) return undefined;
    this.#expectWrites();
    return this.#tenant.follower.advance(line);
  }

  /** A device in live mode only listens. Its pings are answered without waking the object. */
  override webSocketMessage(socket: WebSocket): void {
    this.#host.sockets.close(socket);
  }

  override webSocketClose(socket: WebSocket): void {
    this.#host.sockets.close(socket);
  }

  override alarm(info?: AlarmInvocationInfo): Promise<void> {
    return this.#scheduler.ring(info?.retryCount);
  }

  /** To call whenever the database may be about to change, which leaves an old version to be pruned. */
  #expectWrites(): void {
    this.#scheduler.ringBy(nextPruning(this.#host.limits));
  }

  async #reportToCatalog(): Promise<undefined> {
    await this.#tenant?.follower.report(() => catalogOf(this.env).recheck(this.ctx.id.name as string));
  }

  /** A fork that crashed leaves storage with no database in it. The alarm that the fork set rings for this. */
  async #clearUnfinishedFork(): Promise<undefined> {
    if (!this.#tenant && !this.#isForking) await this.remove();
  }

  /** Returns whether there was a database. */
  async remove(): Promise<boolean> {
    const tenant = this.#tenant;
    this.#tenant = undefined;
    this.#scheduler.forget();
    try {
      await (tenant ?? this.#store).destroy();
    } catch (error) {
      // The deletion failed. The stored database would be back after the next sleep, so it must not seem gone meanwhile.
      if (tenant && this.#store.exists) this.#tenant = new ServedTenant(this.#store, this.#host);
      throw error;
    }
    return tenant !== undefined;
  }

  facts(): Facts | undefined {
    return this.#tenant?.facts();
  }
}
