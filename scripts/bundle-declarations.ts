import { isAbsolute } from "node:path";
import { build } from "rolldown";
import { dts } from "rolldown-plugin-dts";

/** At every run, the plugin names its compiler and calls it experimental. */
const QUIET = { info: () => {}, warn: () => {}, error: console.error };

/** Writes each entry's declarations into dist/, with only the types that its exports reach. */
export async function bundleDeclarations(entries: readonly string[]): Promise<void> {
  await build({
    input: Object.fromEntries(entries.map((entry) => [entry.replace(/\.ts$/, ""), `./${entry}`])),
    external: (path) => !path.startsWith(".") && !isAbsolute(path),
    plugins: [dts({ dtsOnly: true, tsconfig: "tsconfig.build.json", logger: QUIET })],
    checks: { pluginTimings: false },
    output: { dir: "dist", chunkFileNames: "shared/[name]-[hash].js" },
  });
}
