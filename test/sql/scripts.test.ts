import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runScript } from "./script.ts";

const folder = import.meta.dirname;
const scripts = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".sql"));

test.each(scripts.sort())("%s answers as SQLite does", (name) => {
  expect(runScript(readFileSync(join(folder, name), "utf8"))).toEqual([]);
});

test.each([
  ["SELEC 1;", "success", '-- @fails near "SELEC": syntax error'],
  ["SELECT 1; -- @fails no such column", "-- @fails no such column", "success"],
  ["SELECT a FROM t; -- @fails no such column", "-- @fails no such column", "-- @fails no such table: t"],
  ["SELECT a; SELECT b; -- @fails no such column", "success", "-- @fails no such column: a"],
  ["-- @fails no such column\nSELECT 1;", expect.anything(), "a stray mark"],
  ["SELECT 1; -- @fails", expect.anything(), "a stray mark"],
])("a failure and its mark must go together: %j", (script, expected, actual) => {
  expect(runScript(script)).toMatchObject([{ expected, actual }]);
});
