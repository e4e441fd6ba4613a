import type { Tenant } from "../tenant/tenant.ts";

/** What the routes of a user's own Worker need of a tenant. */
export type AppHost = Pick<Tenant, "limits" | "writers" | "withConnection">;
