import { spawnSync } from "node:child_process";
import { build } from "esbuild";
import { expect, test } from "vitest";

test("right queries compile against the built package, and wrong ones do not", () => {
  const tsc = ["node_modules/typescript/bin/tsc", "-p", "test/orm"];
  expect(spawnSync(process.execPath, tsc, { encoding: "utf8" })).toMatchObject({ stdout: "", status: 0 });
});

async function bundleOf(entry: string) {
  const options = { bundle: true, write: false, metafile: true, format: "esm", platform: "browser" } as const;
  const { metafile, outputFiles } = await build({ ...options, entryPoints: [entry], packages: "external" });
  const packages = Object.values(metafile.outputs).flatMap(({ imports }) => imports.map(({ path }) => path));
  return { text: outputFiles[0].text, packages: new Set(packages.map((path) => path.split("/")[0])) };
}

test("the adapter needs drizzle-orm and nothing of Node, holds no engine, and no other entry needs it", async () => {
  const adapter = await bundleOf("dist/orm/index.js");
  expect([...adapter.packages]).toEqual(["drizzle-orm"]);
  expect(adapter.text).not.toMatch(/sqlite_schema|class QueryPromise/);
  for (const entry of ["engine/index", "client/index", "worker/index", "cli/main"]) {
    expect((await bundleOf(`dist/${entry}.js`)).packages).not.toContain("drizzle-orm");
  }
});
