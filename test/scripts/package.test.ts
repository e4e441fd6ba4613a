import { existsSync, readFileSync } from "node:fs";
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
