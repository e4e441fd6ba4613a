import { DurableObject } from "cloudflare:workers";
import { Fleet } from "../fleet/fleet.ts";
import type { FleetSettings } from "../fleet/host.ts";
import { fleetRoutes } from "../fleet/routes.ts";
import type { ForkRefusal, ForkSource } from "../history/fork.ts";
import type { Origin } from "../tenant/tenant.ts";
import type { Bindings } from "./bindings.ts";
import type { Creation } from "./tenant-object.ts";

export interface DatabasePage {
  readonly databases: (Origin & { readonly name: string })[];
  /** The `after` of the next page, or null on the last. */
  readonly next: string | null;
}

export interface UnknownSchema {
  readonly kind: "unknown schema";
  readonly known: readonly string[];
}

const KEY_PREFIX = "database/";
/** The entry of a database that is being created or deleted, or was when something crashed. */
const IN_DOUBT = "in doubt";

type Entry = Origin | typeof IN_DOUBT;

/**
 * The list of databases. Each tenant alone decides whether it exists. An entry is durably marked as in doubt before
 * its tenant is changed, and a listing asks the tenant about such an entry, so no crash can make the two disagree.
 */
export class CatalogObject extends DurableObject<Bindings> {
  readonly #fleet: Fleet;

  constructor(state: DurableObjectState, bindings: Bindings, settings: FleetSettings) {
    super(state, bindings);
    this.#fleet = new Fleet(state.storage, bindings.TENANTS, settings);
  }

  override fetch(request: Request): Response | Promise<Response> {
    return fleetRoutes.fetch(request, this.#fleet);
  }

  override alarm(): Promise<void> {
    return this.#fleet.rollout.runPiece();
  }

  /** A tenant calls this after its history of migrations has changed other than by the rollout. */
  recheck(name: string): Promise<void> {
    return this.#fleet.rollout.track(name, async () => undefined);
  }

  async create(name: string, schema: string | null): Promise<Creation | UnknownSchema> {
    const { lines } = this.#fleet;
    if (schema !== null && !lines.has(schema)) return { kind: "unknown schema", known: lines.names() };
    return this.#change(name, async () => {
      const outcome = await this.env.TENANTS.getByName(name).create(schema, schema === null ? [] : lines.of(schema));
      this.#settle(name, outcome.kind === "failed" ? undefined : outcome.facts);
      return outcome;
    });
  }

  fork(name: string, source: ForkSource): Promise<Creation | ForkRefusal> {
    return this.#change(name, async () => {
      const outcome = await this.env.TENANTS.getByName(name).fork(source);
      this.#settle(name, "facts" in outcome ? outcome.facts : undefined);
      return outcome;
    });
  }

  /** Returns whether there was such a database. */
  remove(name: string): Promise<boolean> {
    return this.#change(name, async () => {
      const existed = await this.env.TENANTS.getByName(name).remove();
      this.#settle(name, undefined);
      return existed;
    });
  }

  async list(after: string | undefined, limit: number): Promise<DatabasePage> {
    const range = { prefix: KEY_PREFIX, startAfter: KEY_PREFIX + (after ?? ""), limit: limit + 1 };
    const entries = [...this.ctx.storage.kv.list<Entry>(range)];
    const page: DatabasePage["databases"] = [];
    let name = "";
    for (const [key, entry] of entries.slice(0, limit)) {
      name = key.slice(KEY_PREFIX.length);
      const origin = entry === IN_DOUBT ? await this.env.TENANTS.getByName(name).facts() : entry;
      if (origin) page.push({ name, schema: origin.schema, createdAt: origin.createdAt });
    }
    return { databases: page, next: entries.length > limit ? name : null };
  }

  /** Changes to one name run in order. Those to different names do not wait for each other. */
  #change<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    return this.#fleet.rollout.track(name, () => {
      // The platform holds back the call to the tenant until this write is durable.
      this.ctx.storage.kv.put<Entry>(KEY_PREFIX + name, IN_DOUBT);
      return work();
    });
  }

  #settle(name: string, origin: Origin | undefined): void {
    const { kv } = this.ctx.storage;
    if (origin) kv.put<Entry>(KEY_PREFIX + name, { schema: origin.schema, createdAt: origin.createdAt });
    else kv.delete(KEY_PREFIX + name);
  }
}
