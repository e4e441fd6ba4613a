import type { Limits } from "../limits/limits.ts";
import type { Tenant } from "../tenant/tenant.ts";

/** History outlasts the retention period by at most this share of it. */
const PRUNES_PER_PERIOD = 7;
/** Abandoned uploads go at least this often. */
const LONGEST_INTERVAL = 24 * 60 * 60 * 1000;

/** Forgets the versions that were replaced before the retention period began. */
export function prune({ store, limits }: Pick<Tenant, "store" | "limits">): void {
  store.prune(Date.now() - limits.retentionMilliseconds);
}

/** When a database that changes now should next be pruned. */
export function nextPruning({ retentionMilliseconds }: Limits): number {
  return Date.now() + Math.min(Math.ceil(retentionMilliseconds / PRUNES_PER_PERIOD), LONGEST_INTERVAL);
}

/** The alarm's job. It asks to run again while anything is left to prune, so a database at rest costs nothing. */
export function pruningJob(tenant: Pick<Tenant, "store" | "limits" | "writers">): number | undefined {
  prune(tenant);
  const { store, writers, limits } = tenant;
  const isAtRest = store.oldestVersion === store.state().version && !store.hasUploads && writers.isFree;
  return isAtRest ? undefined : nextPruning(limits);
}
