import { DurableObject } from "cloudflare:workers";
import { ADMIN } from "../access/caller.ts";
import { requireAdminAtEmptyName } from "../access/credentials.ts";
import type { Bindings } from "../bindings.ts";
import { explained, unknownDatabase } from "../http/errors.ts";
import { refuse } from "../http/refusal.ts";
import { DurablePageStore } from "../storage/durable-page-store.ts";
import { tenantRoutes } from "./routes.ts";
import { type Facts, ORIGIN_RECORD, type Origin, Tenant, type TenantHost } from "./tenant.ts";

/** Plain data, since an error loses its class on the way through RPC. */
export type Creation =
  | { readonly kind: "created" | "existed"; readonly facts: Facts }
  | { readonly kind: "failed"; readonly reason: string };

/** The Durable Object behind one name. It holds a database only once the catalog has asked it to create one. */
export class TenantObject extends DurableObject<Bindings> {
  readonly #host: TenantHost;
  readonly #store: DurablePageStore;
  #tenant: Tenant | undefined;

  constructor(state: DurableObjectState, bindings: Bindings, host: TenantHost) {
    super(state, bindings);
    this.#host = { ...host, adminKey: bindings.QUIRE_ADMIN_KEY };
    this.#store = new DurablePageStore(state.storage, { maxFileBytes: host.limits.maxFileBytes });
    if (this.#store.exists) this.#tenant = new Tenant(this.#store, this.#host);
  }

  override fetch(request: Request): Response | Promise<Response> {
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
  async create(schema: string | null): Promise<Creation> {
    if (this.#tenant) return { kind: "existed", facts: this.#tenant.facts() };
    const origin: Origin = { schema, createdAt: new Date().toISOString() };
    this.#store.create(new Map([[ORIGIN_RECORD, JSON.stringify(origin)]]));
    const tenant = new Tenant(this.#store, this.#host);
    let step = "";
    try {
      for (const { name, sql } of (schema !== null && this.#host.schemas.get(schema)) || []) {
        step = name;
        tenant.withConnection(ADMIN, (connection) => connection.exec(sql));
      }
    } catch (error) {
      await tenant.destroy();
      if (!explained(error)) throw error;
      return { kind: "failed", reason: `The migration ${step} of "${schema}" failed: ${(error as Error).message}` };
    }
    this.#tenant = tenant;
    return { kind: "created", facts: tenant.facts() };
  }

  /** Returns whether there was a database. */
  async remove(): Promise<boolean> {
    const tenant = this.#tenant;
    this.#tenant = undefined;
    await tenant?.destroy();
    return tenant !== undefined;
  }

  facts(): Facts | undefined {
    return this.#tenant?.facts();
  }
}
