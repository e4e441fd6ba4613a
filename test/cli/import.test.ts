import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { scratchFolders } from "../support/scratch-folder.ts";
import { ADMIN_KEY, serviceForTests } from "../support/service.ts";

const service = serviceForTests();
const folder = scratchFolders();

function quireImport(args: string[], input?: string) {
  const env = { ...process.env, QUIRE_TOKEN: ADMIN_KEY };
  return spawnSync(process.execPath, ["dist/cli/main.js", "import", ...args], { env, input, encoding: "utf8" });
}

test("a file of several parts goes to a server with progress, into a table named after it", async () => {
  const db = await service.create();
  const file = join(folder(), "people.csv");
  writeFileSync(file, `zip,note\n${`12345,${"x".repeat(100)}\n`.repeat(30_000)}00601,last\n`);
  const { status, stdout, stderr } = quireImport([service.url + db, file]);
  expect([status, stdout]).toEqual([0, "Imported 30,001 rows into the new table people (zip TEXT, note TEXT).\n"]);
  expect(stderr).toContain("Sending: 2.1 MB of 3.2 MB (65%)");
  expect(await service.rows(db, "SELECT count(*), min(zip) FROM people")).toEqual([[30_001, "00601"]]);
});

test("standard input goes into a file on disk, and a bad row leaves it as it was", () => {
  const path = join(folder(), "local.sqlite");
  expect(quireImport([path, "-", "--table", "t", "--decimal", "comma"], "a;b\n1,234;x\n").status).toBe(0);
  const failed = quireImport([path, "-", "--table", "t", "--quiet"], "a;b\n2;y\n3;z;!\n");
  expect(failed).toMatchObject({ status: 1, stderr: expect.stringMatching(/^error: Line 3: the row has 3 cells/) });
  expect(new DatabaseSync(path).prepare("SELECT * FROM t").all().map(Object.values)).toEqual([[1.234, "x"]]);
});

test("a gzipped file gives its table's name, and its warnings are shown, on a server and on disk", async () => {
  const file = join(folder(), "weights.csv.gz");
  writeFileSync(file, gzipSync("zip,kg\n10115,1.5\n20095,2.S\nTotal,4\n"));
  for (const database of [service.url + (await service.create()), ":memory:"]) {
    expect(quireImport([database, file, "--quiet", "--types", "zip:text", "--skip-last", "1"])).toMatchObject({
      status: 0,
      stdout: "Imported 2 rows into the new table weights (zip TEXT, kg TEXT).\n",
      stderr: expect.stringMatching(/^warning: Line 3: "2.S" in the column "kg" is not a number.*\n$/),
    });
  }
});

test.each([
  [["missing.csv"], /no file missing.csv/],
  [["-"], /"table"/],
  [["-", "--table", "t", "--format", "xml"], /"format" must be one of/],
])("%j is refused", (args, message) => {
  expect(quireImport([":memory:", ...args], "")).toMatchObject({ status: 1, stderr: expect.stringMatching(message) });
});
