import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type * as ClientModule from "../../../../client/index.ts";
import { ADMIN_KEY, workerSource } from "../contents.ts";

export type Checkout = Awaited<ReturnType<typeof loadCheckout>>;

/** The code of a built checkout, which becomes the working directory. Nothing else may write a fixture's bytes. */
export async function loadCheckout(root: string) {
  process.chdir(root);
  const load = (path: string) => import(join(root, path));
  const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
  const { startServer } = await load("cli/server/server.ts");
  const { bundleWorker } = await load("scripts/bundle-worker.ts");

  /** Runs `work` while `folder/data` is served: by the shipped Worker, or else by one with these schemas. */
  async function serving<Result>(folder: string, work: (url: string) => Promise<Result>, schemas?: object) {
    const [entry, script] = [join(folder, "entry.js"), schemas ? join(folder, "worker.js") : "dist/server/worker.js"];
    mkdirSync(folder, { recursive: true });
    if (schemas) {
      writeFileSync(entry, workerSource(root, schemas));
      await bundleWorker(entry, script);
    }
    const server = await startServer({ script, folder: join(folder, "data"), port: 0, adminKey: ADMIN_KEY });
    try {
      return await work(server.url);
    } finally {
      await server.stop();
    }
  }

  return {
    client: (await load(exports["./client"].default)) as typeof ClientModule,
    fileStore: (await load(exports["./node"].default)).fileStore,
    live: await load("formats/sync/live.ts"),
    serving,
  };
}
