import { PageCache } from "../engine/index.ts";
import { mountAppRoutes } from "./app/app-routes.ts";
import type { Bindings } from "./bindings.ts";
import { CatalogObject } from "./catalog/catalog-object.ts";
import { resolveSettings, type WorkerConfig } from "./config.ts";
import { gatewayRoutes } from "./gateway/routes.ts";
import { TenantObject } from "./tenant/tenant-object.ts";

export type { TenantEnv } from "./app/app-routes.ts";
export type { RouteDatabase } from "./app/route-database.ts";
export type { Bindings } from "./bindings.ts";
export type { Extensions, Limits, Migration, WorkerConfig } from "./config.ts";

type ObjectClass = new (state: DurableObjectState, bindings: Bindings) => Rpc.DurableObjectBranded;

export interface QuireWorker {
  /** The module's default export. */
  readonly handler: {
    fetch(request: Request, bindings: Bindings, context?: ExecutionContext): Response | Promise<Response>;
  };
  /** To export, and bind as `TENANTS`. */
  readonly Tenant: ObjectClass;
  /** To export, and bind as `CATALOG`. */
  readonly Catalog: ObjectClass;
}

/** Makes the parts of a QuireDB Worker. Call it once, at the top of the Worker's main module. */
export function createWorker(config: WorkerConfig = {}): QuireWorker {
  const settings = resolveSettings(config);
  const host = { ...settings, cache: new PageCache(settings.limits.pageCacheBytes) };
  const appWith = mountAppRoutes(config.routes);
  return {
    handler: { fetch: gatewayRoutes(settings).fetch },
    Tenant: class Tenant extends TenantObject {
      constructor(state: DurableObjectState, bindings: Bindings) {
        super(state, bindings, { ...host, app: appWith(bindings) });
      }
    },
    Catalog: class Catalog extends CatalogObject {
      constructor(state: DurableObjectState, bindings: Bindings) {
        super(state, bindings, settings);
      }
    },
  };
}
