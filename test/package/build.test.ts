import { existsSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { COMPATIBILITY_DATE } from "../../cli/server/workerd-config.ts";

const manifest = JSON.parse(readFileSync("package.json", "utf8"));

test("the build writes every file that package.json points to", () => {
  const paths = [manifest.bin, ...Object.values(manifest.exports)].flatMap(Object.values);
  expect(paths.filter((path) => !existsSync(path))).toEqual([]);
});

test("workerd and wrangler run the Worker at one compatibility date", () => {
  expect(readFileSync("wrangler.toml", "utf8")).toContain(`compatibility_date = "${COMPATIBILITY_DATE}"`);
});

test("the Worker, with its console, fits 3 MB gzipped", () => {
  expect(gzipSync(readFileSync("dist/server/worker.js")).length).toBeLessThan(3_000_000);
});

test("a bundle of the engine holds the engine alone", async () => {
  const stdin = { contents: 'export { Database } from "quiredb";', resolveDir: "." };
  const { metafile } = await build({ stdin, bundle: true, write: false, metafile: true, platform: "neutral" });
  const modules = Object.keys(metafile.inputs).filter((path) => path !== "<stdin>");
  expect(modules.filter((path) => !path.startsWith("dist/"))).toEqual([]);
  // In a built module, a comment names the source of each part.
  const sources = modules.flatMap((path) => [...readFileSync(path, "utf8").matchAll(/^\/\/ ([\w-]+)\/\S+$/gm)]);
  expect(new Set(sources.map(([, folder]) => folder))).toEqual(new Set(["engine"]));
});

async function bundleOf(entry: string) {
  const options = { bundle: true, write: false, metafile: true, format: "esm", packages: "external" } as const;
  const { metafile, outputFiles } = await build({ ...options, entryPoints: [manifest.exports[entry].default] });
  const packages = Object.values(metafile.outputs).flatMap(({ imports }) => imports.map(({ path }) => path));
  return { packages, bytes: outputFiles[0].contents.length };
}

test.each(Object.keys(manifest.exports))("the entry %s loads React only if it is the hooks", async (entry) => {
  expect((await bundleOf(entry)).packages.includes("react")).toBe(entry === "./react");
});

test.each(["./react", "./tabs"])("a bundle of %s is far too small to hold a database", async (entry) => {
  expect((await bundleOf(entry)).bytes).toBeLessThan(40_000);
});

test("the runtime dependencies are exactly the packages that the built modules load", async () => {
  const entryPoints = [manifest.bin.quire, ...Object.values(manifest.exports).map((entry) => entry.default)];
  const options = { bundle: true, write: false, metafile: true, format: "esm", packages: "external" } as const;
  const { metafile, outputFiles } = await build({ ...options, entryPoints, outdir: "unused" });
  const imported = Object.values(metafile.outputs).flatMap(({ imports }) => imports.map(({ path }) => path));
  const required = outputFiles.flatMap(({ text }) => [...text.matchAll(/\(import\.meta\.url\)\("(.+?)"\)/g)]);
  const packages = [...imported, ...required.map(([, name]) => name)]
    .filter((path) => !path.includes(":"))
    .map((path) => /^(?:@[^/]+\/)?[^/]+/.exec(path)[0]);
  expect(new Set(packages)).toEqual(new Set(Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies })));
});
