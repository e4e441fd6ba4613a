import type { CatalogObject } from "./catalog/catalog-object.ts";
import type { TenantObject } from "./tenant/tenant-object.ts";

/** What wrangler.toml, or `quire serve`, gives the Worker. */
export interface Bindings {
  readonly TENANTS: DurableObjectNamespace<TenantObject>;
  readonly CATALOG: DurableObjectNamespace<CatalogObject>;
  readonly QUIRE_ADMIN_KEY?: string;
  /** Overrides `corsOrigins`, with commas between the origins. */
  readonly QUIRE_CORS_ORIGINS?: string;
}

/** The service has one catalog. */
export function catalogOf(bindings: Bindings): DurableObjectStub<CatalogObject> {
  return bindings.CATALOG.getByName("catalog");
}
