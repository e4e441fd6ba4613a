import { DurableObject } from "cloudflare:workers";
import { runMigrations } from "../../engine/migrations/migrate.ts";
import { ADMIN } from "../access/caller.ts";
import { type ClosedTable, closedTables } from "../access/closed-tables.ts";
import { requireAdminAtEmptyName } from "../access/credentials.ts";
import { type Bindings, catalogOf } from "../bindings.ts";
import type { Line, Standing } from "../fleet/standing.ts";
import {
  type ForkRefusal,
  type ForkSource,
  isUnfinishedFork,
  type Original,
  offerOriginal,
  receiveFork,
} from "../history/fork.ts";
import { PruningAlarm } from "../history/pruning.ts";
import { explained, unknownDatabase } from "../http/errors.ts";
import { refuse } from "../http/refusal.ts";
import { withRequestId } from "../observe/requests.ts";
import { DurablePageStore } from "../storage/durable-page-store.ts";
import { LiveSockets } from "../sync/live-sockets.ts";
import { tenantRoutes } from "./routes.ts";
import { createEmpty, type Facts, Tenant, type TenantHost } from "./tenant.ts";

/** Plain data, since an error loses its class on the way through RPC. */
export type Creation =
  | { readonly kind: "created" | "existed"; readonly facts: Facts; readonly closed?: ClosedTable[] | undefined }
  | { readonly kind: "failed"; readonly reason: string };

/** The Durable Object behind one name. It holds a database only once the catalog has asked it to create one. */
export class TenantObject extends DurableObject<Bindings> {
  readonly #host: TenantHost;
  readonly #store: DurablePageStore;
  readonly #pruning: PruningAlarm;
  #tenant: Tenant | undefined;
  #isForking: boolean = false;

  constructor(state: DurableObjectState, bindings: Bindings, host: Omit<TenantHost, "flush" | "ring" | "sockets">) {
    super(state, bindings);
    this.#host = {
      ...host,
      adminKey: bindings.QUIRE_ADMIN_KEY,
      sockets: new LiveSockets(state),
      flush: () => state.storage.sync(),
      ring: () => this.#pruning.ringNow(),
    };
    this.#store = new DurablePageStore(state.storage, {
      tally: host.usage.storage,
      maxFileBytes: host.limits.maxFileBytes,
    });
    this.#pruning = new PruningAlarm(state.storage, host.limits.retentionMilliseconds);
    if (this.#store.exists && !isUnfinishedFork(state.storage)) this.#tenant = new Tenant(this.#store, this.#host);
  }

  override async fetch(request: Request): Promise<Response> {
    if (this.#tenant) this.#tenant.usage.requests++;
    return withRequestId(await this.#answer(request));
  }

  #answer(request: Request): Response | Promise<Response> {
    if (this.#tenant?.follower.isCaughtUp === false)
      return this.#tenant.follower.catchUp().then(() => this.#answer(request));
    if (this.#tenant && request.method !== "GET") this.#pruning.expectWrites();
    if (this.#tenant) return tenantRoutes.fetch(request, this.#tenant);
    const [, , name] = new URL(request.url).pathname.split("/");
    try {
      requireAdminAtEmptyName(request.headers.get("authorization"), this.#host.adminKey, name);
    } catch (error) {
      return refuse(request, error);
    }
    return refuse(request, unknownDatabase(name));
  }

  /** No `await` parts the writes of a creation, so a crash keeps all of them or none. */
  async create(schema: string | null, line: Line): Promise<Creation> {
    if (this.#tenant) return { kind: "existed", facts: this.#tenant.facts() };
    // A crash may have left an unfinished fork.
    if (this.#store.exists) await this.remove();
    createEmpty(this.#store, schema);
    const tenant = new Tenant(this.#store, this.#host);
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
    const open = (): Tenant => new Tenant(this.#store, this.#host);
    this.#isForking = true;
    this.#pruning.expectWrites();
    try {
      const idle = this.#host.limits.transferIdleMilliseconds;
      const outcome = await receiveFork(this.ctx.storage, this.#store, original as Original, idle, open);
      if (!(outcome instanceof Tenant)) return outcome;
      this.#tenant = outcome;
      return { kind: "created", facts: outcome.facts(), closed: closedTables(outcome) };
    } finally {
      this.#isForking = false;
      this.#pruning.forget();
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
    this.#pruning.expectWrites();
    return this.#tenant.follower.advance(line);
  }

  /** A device in live mode only listens. Its pings are answered without waking the object. */
  override webSocketMessage(socket: WebSocket): void {
    socket.close();
  }

  override webSocketClose(socket: WebSocket): void {
    socket.close();
  }

  override async alarm(): Promise<void> {
    await this.#tenant?.follower.report(() => catalogOf(this.env).recheck(this.ctx.id.name as string));
    if (this.#tenant) await this.#pruning.ring(this.#tenant);
    else if (!this.#isForking) await this.remove();
  }

  /** Returns whether there was a database. */
  async remove(): Promise<boolean> {
    const tenant = this.#tenant;
    this.#tenant = undefined;
    this.#pruning.forget();
    try {
      await (tenant ?? this.#store).destroy();
    } catch (error) {
      // What is still stored would be back after the next sleep, so it must not seem gone until then.
      if (tenant && this.#store.exists) this.#tenant = new Tenant(this.#store, this.#host);
      throw error;
    }
    return tenant !== undefined;
  }

  facts(): Facts | undefined {
    return this.#tenant?.facts();
  }
}
