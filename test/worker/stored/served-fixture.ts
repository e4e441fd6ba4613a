import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { startServer } from "../../../cli/server/server.ts";
import { bundleWorker } from "../../../scripts/bundle-worker.ts";
import { memoryDisk, scratchFolders } from "../../support/scratch-folder.ts";
import { ADMIN_KEY, FIXTURES, workerSource } from "./contents.ts";

const MINUTE = 60_000;

/**
 * Unpacks a fixture, and serves it with the present code for the tests of one file or group. For the Worker it is a
 * minute after the fixture was written. It is the shipped one, unless `schemas` are given.
 */
export function servedFixture<Manifest extends { writtenAt: number }>(archive: string, schemas?: object) {
  const folder = scratchFolders(memoryDisk())();
  const manifest = {} as Manifest;
  const server = { url: "" };
  let stop: (() => Promise<void>) | undefined;
  beforeAll(async () => {
    execFileSync("tar", ["-xmzf", join(FIXTURES, archive), "-C", folder]);
    Object.assign(manifest, JSON.parse(readFileSync(join(folder, "manifest.json"), "utf8")));
    const [configured, entry, script] = ["configured.js", "entry.js", "worker.js"].map((name) => join(folder, name));
    if (schemas) writeFileSync(configured, workerSource(resolve(), schemas));
    const source = `import { turnClockTo } from ${JSON.stringify(join(import.meta.dirname, "turned-clock.ts"))};
      import * as main from ${JSON.stringify(schemas ? configured : resolve("worker/main.ts"))};
      export const [Tenant, Catalog] = [main.Tenant, main.Catalog].map(turnClockTo(${manifest.writtenAt + MINUTE}));
      export default main.default;`;
    writeFileSync(entry, source);
    await bundleWorker(entry, script);
    ({ url: server.url, stop } = await startServer({
      script,
      folder: join(folder, "data"),
      port: 0,
      adminKey: ADMIN_KEY,
    }));
  });
  afterAll(() => stop?.());
  return { folder, manifest, server };
}
