import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { digestOf, FIXTURES } from "./contents.ts";
import { RELEASED } from "./released.ts";

const newFolder = scratchFolders();

test("each fixture of a release is pinned, and has the bytes that it had then", () => {
  const names = readdirSync(FIXTURES).filter((name) => name in RELEASED || name.startsWith("release-"));
  const digests = names.map((name) => [name, digestOf(readFileSync(join(FIXTURES, name)))]);
  expect(Object.fromEntries(digests)).toEqual(RELEASED);
});

test("`npm run fixture` refuses to write a release's fixtures again", () => {
  const checkout = newFolder();
  writeFileSync(join(checkout, "package.json"), '{ "version": "0.1.0" }');
  const run = spawnSync(process.execPath, [join(import.meta.dirname, "write/run.ts"), checkout], { encoding: "utf8" });
  expect([run.status, run.stderr]).toEqual([1, expect.stringContaining("release-0.1.0.tar.gz belongs to a release")]);
});
