// Writes dist/: the modules that package.json exports, their declarations, the command, and the Worker that it serves.
import { execFileSync } from "node:child_process";
import { chmodSync, rmSync } from "node:fs";
import { build } from "esbuild";
import { bundleConsole } from "./bundle-console.ts";
import { bundleWorker } from "./bundle-worker.ts";

rmSync("dist", { recursive: true, force: true });

await bundleConsole();

// Splitting puts the engine in a chunk that all entries share, so there is one `SqlError` class.
await build({
  entryPoints: [
    "engine/index.ts",
    "client/index.ts",
    "orm/index.ts",
    "cli/drizzle/migrator.ts",
    "worker/index.ts",
    "cli/file/index.ts",
    "cli/main.ts",
  ],
  outdir: "dist",
  chunkNames: "shared/[name]-[hash]",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "neutral",
  target: "node20",
  packages: "external",
  logLevel: "warning",
});
chmodSync("dist/cli/main.js", 0o755);

await bundleWorker("worker/main.ts", "dist/server/worker.js");

execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "tsconfig.build.json"], { stdio: "inherit" });
