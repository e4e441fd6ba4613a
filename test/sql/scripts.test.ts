import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runScript } from "./script.ts";

const folder = import.meta.dirname;
const scripts = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".sql"));

test.each(scripts.sort())("%s answers as SQLite does", (name) => {
  expect(runScript(readFileSync(join(folder, name), "utf8"))).toEqual([]);
});
