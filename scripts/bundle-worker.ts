import { build } from "esbuild";

/** Bundles a Worker and all that it imports into the one module that plain workerd runs. */
export async function bundleWorker(entry: string, outfile: string): Promise<void> {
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
