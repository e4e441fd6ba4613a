import { existsSync } from "node:fs";
import { build } from "esbuild";
import { bundleConsole, CONSOLE_MODULE } from "./bundle-console.ts";

/** Bundles a Worker and all that it imports into the one module that plain workerd runs. */
export async function bundleWorker(entry: string, outfile: string): Promise<void> {
  if (!existsSync(CONSOLE_MODULE)) await bundleConsole();
  await build({
    entryPoints: [entry],
    outfile,
    bundle: true,
    format: "esm",
    target: "es2024",
    conditions: ["workerd"],
    external: ["cloudflare:*"],
    loader: { ".sql": "text" },
    logLevel: "warning",
  });
}
