import { existsSync } from "node:fs";
import { build, type Metafile } from "esbuild";
import { bundleConsole, CONSOLE_MODULE } from "./bundle-console.ts";

/** Bundles a Worker and all that it imports into the one module that plain workerd runs. */
export async function bundleWorker(entry: string, outfile: string): Promise<Metafile> {
  if (!existsSync(CONSOLE_MODULE)) await bundleConsole();
  const { metafile } = await build({
    entryPoints: [entry],
    outfile,
    metafile: true,
    bundle: true,
    format: "esm",
    target: "es2024",
    conditions: ["workerd"],
    external: ["cloudflare:*"],
    loader: { ".sql": "text" },
    logLevel: "warning",
  });
  return metafile;
}
