import { readFileSync } from "node:fs";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { afterAll, beforeAll } from "vitest";
import { COMPATIBILITY_DATE } from "../../../cli/server/workerd-config.ts";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { ADMIN_KEY, Service } from "../../support/service.ts";

/** The built Worker under Miniflare, which unlike `quire serve` has an edge cache and may fetch from loopback. */
export function miniflareService(bindings: Record<string, string> = {}): Service {
  const folder = scratchFolders()();
  const service = new Service();
  let miniflare: Miniflare | undefined;
  beforeAll(async () => {
    miniflare = new Miniflare(
      convertV4MiniflareOptions({
        script: readFileSync("dist/server/worker.js", "utf8"),
        modules: true,
        compatibilityDate: COMPATIBILITY_DATE,
        durableObjects: {
          TENANTS: { className: "Tenant", useSQLite: true },
          CATALOG: { className: "Catalog", useSQLite: true },
        },
        bindings: { QUIRE_ADMIN_KEY: ADMIN_KEY, ...bindings },
        resourcePersistencePath: folder,
        cf: false,
        host: "127.0.0.1",
      }),
    );
    service.url = (await miniflare.ready).origin;
  });
  afterAll(() => miniflare?.dispose());
  return service;
}
