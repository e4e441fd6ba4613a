import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { MODES } from "../../../cli/shell/settings.ts";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { needs } from "../../support/tools.ts";
import { quire } from "./run-in-process.ts";

const newFolder = scratchFolders();

function script(name: string): string {
  return readFileSync(new URL(`scripts/${name}.sql`, import.meta.url), "utf8");
}

async function expectSame(words: string[], input = "") {
  const options = { input: Buffer.from(input), cwd: newFolder(), encoding: "latin1" } as const;
  const { status, stdout, stderr } = spawnSync("sqlite3", words, options);
  const start = process.cwd();
  process.chdir(newFolder());
  try {
    expect(await quire(words, input, "latin1")).toEqual({ status, stdout, stderr });
  } finally {
    process.chdir(start);
  }
}

describe("output, errors and exit code equal those of sqlite3 3.40", needs("sqlite3 3.40"), () => {
  const variations = ["insert my_table", "qbox", "box --wrap 25 --ww", "column --wrap 0", "markdown --quote", "col"];

  test.each([...MODES, ...variations])("after .mode %s", (mode) =>
    expectSame([], `.mode ${mode}\n${script("values")}`),
  );

  test.each(MODES.filter((mode) => mode !== "insert"))("with -%s", (mode) =>
    expectSame([`-${mode}`], script("values")),
  );

  test.each(["schema", "lines", "errors", "files"])("on the script of %s", (name) => expectSame([], script(name)));

  test("on a script with Windows line ends", () => expectSame([], script("schema").replaceAll("\n", "\r\n")));

  test("with -bail", () => expectSame(["-bail"], script("errors")));

  test.each([
    [["a.db", "CREATE TABLE t(a); INSERT INTO t VALUES (1)", ".tables", "SELECT * FROM t"]],
    [["-header", "--csv", ":memory:", "SELECT 1 AS a, NULL AS b", "-nullvalue", "none"]],
    [["-separator", "::", "-newline", "!", ":memory:", "SELECT 1, 2 UNION SELECT 3, 4"]],
    [["-noheader", "-cmd", ".mode column", ":memory:", "SELECT 1 AS a"]],
    [["-cmd", "SELEC 1", "-cmd", "SELECT 2"]],
    [["-bail", "-cmd", "SELECT * FROM missing", "-cmd", "SELECT 2"]],
    [[":memory:", "SELECT 1", "SELECT * FROM missing", "SELECT 3"]],
    [[":memory:", "CREATE TABLE t(a NOT NULL); INSERT INTO t VALUES (NULL)"]],
    [[":memory:", ".nothing", "SELECT 1"]],
    [[":memory:", ".exit 3"]],
    [["missing/a.db", "SELECT 1"]],
    [["-readonly", "a.db", "SELECT 1"]],
  ])("with the arguments %j", (words) => expectSame(words, "SELECT 'from the pipe';"));
});
