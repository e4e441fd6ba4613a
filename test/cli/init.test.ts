import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { COMPATIBILITY_DATE } from "../../cli/server/workerd-config.ts";
import { scratchFolders } from "../support/scratch-folder.ts";

const newFolder = scratchFolders();
const init = (cwd: string, ...words: string[]) =>
  spawnSync(process.execPath, [resolve("dist/cli/main.js"), "init", ...words], { cwd, encoding: "utf8" });
const read = (...path: string[]) => readFileSync(join(...path), "utf8");

function folderWith(files: Record<string, string | Uint8Array>) {
  const folder = newFolder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

test("a project is named after its folder, carries the package, and has a secret key of its own", () => {
  const parent = newFolder();
  for (const name of ["apps/My Shop!", "日本"]) expect(init(parent, name)).toMatchObject({ status: 0, stderr: "" });
  const project = join(parent, "apps/My Shop!");

  expect(read(project, "wrangler.toml")).toMatch(/^name = "my-shop"\n/);
  expect(read(project, "wrangler.toml")).toContain(`compatibility_date = "${COMPATIBILITY_DATE}"`);
  expect(read(parent, "日本/wrangler.toml")).toMatch(/^name = "app"\n/);
  const tarball = JSON.parse(read(project, "package.json")).dependencies.quiredb.replace("file:", "");
  const listing = spawnSync("tar", ["-tzf", join(project, tarball)], { encoding: "utf8" });
  expect(listing.stdout.split("\n")).toContain("package/dist/worker/index.js");

  expect(read(project, ".dev.vars")).toMatch(/^QUIRE_ADMIN_KEY=[0-9a-f]{48}\n$/);
  expect(read(project, ".dev.vars")).not.toBe(read(parent, "日本/.dev.vars"));
  expect(statSync(join(project, ".dev.vars")).mode & 0o777).toBe(0o600);
  expect(read(project, ".gitignore").split("\n")).toContain(".dev.vars");
});

test("the package.json of npm init and npm install is extended, and keeps its versions", () => {
  const dependencies = { quiredb: "git+https://example.com/quiredb.git", hono: "5.0.0" };
  const scripts = { test: 'echo "Error: no test specified" && exit 1' };
  const manifest = JSON.stringify({ name: "mine", license: "ISC", type: "commonjs", scripts, dependencies });
  const folder = folderWith({ "package.json": `\uFEFF${manifest}\r\n` });

  expect(init(folder).status).toBe(0);
  expect(JSON.parse(read(folder, "package.json"))).toMatchObject({
    name: "mine",
    license: "ISC",
    type: "module",
    scripts: { test: "node --test", dev: "wrangler dev" },
    dependencies: { ...dependencies, "drizzle-orm": expect.stringMatching(/^\^\d/) },
  });
  expect(readdirSync(folder)).not.toContain("vendor");
});

test.each([
  [{ "wrangler.toml": "mine", ".dev.vars": "mine" }, "would replace .dev.vars, wrangler.toml."],
  [{ src: "a file" }, "would replace src."],
  [{ "package.json": '{"scripts": {"start": "node ."}}' }, "would replace package.json."],
  [{ "package.json": "{}", "index.js": "require('fs')" }, "would replace package.json."],
  [{ "package.json": "{" }, "package.json is not JSON"],
  [{ "package.json": '{"dependencies": 1}' }, "Cannot read package.json"],
])("nothing is written beside %j", (files, message) => {
  const folder = folderWith(files);
  expect(init(folder)).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
  expect(Object.fromEntries(readdirSync(folder).map((name) => [name, read(folder, name)]))).toEqual(files);
});

test("a package.json keeps its accents: UTF-16 is read, and a code page is refused", () => {
  const manifest = '{"author": "Zoë"}';
  const wide = folderWith({ "package.json": Buffer.from(`\uFEFF${manifest}`, "utf16le") });
  expect(init(wide).status).toBe(0);
  expect(JSON.parse(read(wide, "package.json")).author).toBe("Zoë");

  const legacy = folderWith({ "package.json": Buffer.from(manifest, "latin1") });
  expect(init(legacy).stderr).toBe("error: package.json is not text in UTF-8. Save it in that encoding.\n");
  expect(readFileSync(join(legacy, "package.json"), "latin1")).toBe(manifest);
});

test("a broken link is not written through, and a file is no folder", () => {
  const folder = folderWith({ file: "" });
  mkdirSync(join(folder, "app"));
  symlinkSync("../elsewhere", join(folder, "app/README.md"));
  expect(init(folder, "app").stderr).toContain("would replace README.md.");
  expect(init(folder, "file").stderr).toBe("error: file is not a folder.\n");
});
