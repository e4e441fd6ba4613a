import { DurableObject } from "cloudflare:workers";
import type { Bindings } from "../bindings.ts";
import type { ForkRefusal, ForkSource } from "../history/fork.ts";
import type { Origin } from "../tenant/tenant.ts";
import type { Creation } from "../tenant/tenant-object.ts";

export interface DatabasePage {
  readonly databases: (Origin & { readonly name: string })[];
  /** The `after` of the next page, or null on the last. */
  readonly next: string | null;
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
  /** The last change asked for, by name, while one is under way. */
  readonly #changes: Map<string, Promise<unknown>> = new Map();

  create(name: string, schema: string | null): Promise<Creation> {
    return this.#change(name, async () => {
      const outcome = await this.env.TENANTS.getByName(name).create(schema);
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
  async #change<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    const start = (): Promise<Result> => {
      // The platform holds back the call to the tenant until this write is durable.
      this.ctx.storage.kv.put<Entry>(KEY_PREFIX + name, IN_DOUBT);
      return work();
    };
    const change = this.#changes.get(name)?.then(start, start) ?? start();
    this.#changes.set(name, change);
    try {
      return await change;
    } finally {
      if (this.#changes.get(name) === change) this.#changes.delete(name);
    }
  }

  #settle(name: string, origin: Origin | undefined): void {
    const { kv } = this.ctx.storage;
    if (origin) kv.put<Entry>(KEY_PREFIX + name, { schema: origin.schema, createdAt: origin.createdAt });
    else kv.delete(KEY_PREFIX + name);
  }
}
