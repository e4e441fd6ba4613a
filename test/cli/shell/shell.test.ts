import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { open } from "../../../node/index.ts";
import { copyDatabase, fill, sqliteRows, withSqlite } from "../../node/real-sqlite.ts";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { QUIRE, runQuire } from "../quire-process.ts";
import { quire } from "./run-in-process.ts";

const newFolder = scratchFolders();
const newPath = (name = "data.db") => join(newFolder(), name);
const ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n";

test("the built command runs arguments and pipes on a file, and exits with what failed", async () => {
  const path = newPath();
  const created = await runQuire([
    path,
    "CREATE TABLE t(a UNIQUE); INSERT INTO t VALUES (1), (2)",
    "SELECT sum(a) FROM t",
  ]);
  expect(created).toEqual({ status: 0, stdout: "3\n", stderr: "" });
  const input = "INSERT INTO t VALUES (1);\nINSERT INTO t VALUES (3);\nBEGIN;\nDELETE FROM t;\n";
  const stderr = "Runtime error near line 1: UNIQUE constraint failed: t.a (19)\n";
  expect(await runQuire(["-bail", path], { input })).toEqual({ status: 1, stdout: "", stderr });
  expect(sqliteRows(path, "SELECT max(a) AS a FROM t")).toEqual([{ a: 2 }]);
  expect(await runQuire([path], { input })).toEqual({ status: 1, stdout: "", stderr });
  expect(sqliteRows(path, "SELECT max(a) AS a FROM t")).toEqual([{ a: 3 }]);
});

test("it answers each line of a pipe before the next, and stops quietly when its reader does", async () => {
  const child = spawn(process.execPath, [QUIRE], { timeout: 50_000 });
  child.stdin.write("SELECT 42;\n");
  expect(`${await once(child.stdout, "data")}`).toBe("42\n");
  child.stdin.end(`${ENDLESS};\n`);
  await once(child.stdout, "data");
  child.stdout.destroy();
  expect(await once(child, "close")).toEqual([0, null]);
});

test.runIf(process.platform !== "win32")("it reads from and writes to commands and standard input", () => {
  const script = `printf 'a,b\\n1,2\\n' | "$0" "$1" :memory: '.import --csv /dev/stdin t' '.once "|tr 1 x"' 'SELECT * FROM t' '.read "|echo SELECT 3"'`;
  expect(execFileSync("sh", ["-c", script, process.execPath, QUIRE], { encoding: "utf8" })).toBe("x|2\n3\n");
});

test("a database is not created until it is used, and a bad flag is named", async () => {
  const path = newPath();
  expect(await quire([path], ".mode csv\n")).toMatchObject({ status: 0 });
  expect(existsSync(path)).toBe(false);
  expect(await quire(["-vfs", "unix"])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("unknown option: -vfs"),
  });
  expect(await quire(["-cmd"])).toMatchObject({ status: 1, stderr: "Error: missing argument to -cmd\n" });
});

test("reals keep every digit, and JSON is JSON whatever the bytes", async () => {
  const sql = "SELECT 0.1 + 0.2 AS a, 0.1 AS b, -9e999 AS c, x'41ff00' AS d";
  expect((await quire(["-json", ":memory:", sql])).stdout).toBe(
    '[{"a":0.30000000000000004,"b":0.1,"c":-1e999,"d":"Aÿ\\u0000"}]\n',
  );
  expect((await quire(["-insert", ":memory:", sql])).stdout).toBe(
    `INSERT INTO "table" VALUES(0.30000000000000004,0.1,-1e999,X'41ff00');\n`,
  );
});

test(".timer, .help and -init", async () => {
  const init = newPath("init.sql");
  writeFileSync(init, ".timer on\n");
  const { stdout } = await quire(["-init", init], "SELECT 1;\n.help\n.help import\n");
  expect(stdout).toMatch(/^1\nRun Time: real \d+\.\d{3} user \d+\.\d{6} sys \d+\.\d{6}\n\.backup \?DB\? FILE +Copy/);
  expect(stdout).toMatch(/^ +--skip N +Pass over/m);
});

test(".timeout sets the wait for another writer", async () => {
  const path = newPath();
  const holder = open(path).exec("CREATE TABLE t(a); BEGIN IMMEDIATE");
  const start = performance.now();
  expect(await quire([path, ".timeout 80", "DELETE FROM t"])).toMatchObject({
    status: 5,
    stderr: "Error: stepping, database is locked (5)\n",
  });
  expect(performance.now() - start).toBeGreaterThanOrEqual(80);
  holder.close();
});

test.each(["utf8", "utf16le"] as const)("a script in %s with a byte-order mark runs", async (encoding) => {
  expect((await quire([], Buffer.from("\ufeff.mode csv\r\nSELECT 'é', 1;\r\n", encoding))).stdout).toBe('"é",1\r\n');
});

test("a statement of many lines that end in semicolons is read in one pass", async () => {
  const { stdout } = await quire([], `SELECT length('${"a line;\n".repeat(100_000)}');\n`);
  expect(stdout).toBe("800000\n");
});

test("a script that reads itself is stopped", async () => {
  const path = newPath("loop.sql");
  writeFileSync(path, `.read '${path}'\n`);
  expect(await quire([":memory:", `.read '${path}'`])).toMatchObject({
    status: 1,
    stderr: "Error: scripts read each other more than 25 deep\n",
  });
});

test.each([
  ["UTF-8 with a mark", Buffer.from("\ufeffname,n\r\nZoë,007\r\n")],
  ["UTF-16", Buffer.from("\ufeffname,n\nZoë,007\n", "utf16le")],
  ["Windows-1252", Buffer.from("name,n\rZoë,007", "latin1")],
])(".import reads %s", async (_, bytes) => {
  const path = newPath("rows.csv");
  writeFileSync(path, bytes);
  expect((await quire([":memory:", `.import --csv '${path}' t`, "SELECT name, n FROM t"])).stdout).toBe("Zoë|007\n");
});

test(".import of a broken file names the line and adds nothing, inside a transaction or not", async () => {
  const path = newPath("rows.csv");
  writeFileSync(path, `a\n${"1\n".repeat(600)}"open\n`);
  const failing = `.import --csv '${path}' t\n`;
  const { stdout, stderr } = await quire([], `${failing}BEGIN; CREATE TABLE kept(a);\n${failing}COMMIT;\n.tables\n`);
  expect(stdout).toBe("kept\n");
  expect(stderr).toMatch(/^(Error: Line 602: a quote is never closed.*\n){2}$/);
});

test(".restore keeps the database when its file is missing or no database, and recovers a crashed one", async () => {
  const [path, text, source] = [newPath(), newPath("notes.txt"), newPath()];
  writeFileSync(text, "notes\n".repeat(100));
  const script = `CREATE TABLE kept(a);\n.restore '${newPath()}'\n.restore '${text}'\n.backup '${text}'\n.tables\n`;
  const { stdout, stderr } = await quire([path], script);
  expect(stdout).toBe("kept\n");
  expect(stderr).toMatch(/^Error: unable to open database .*\n(Error: file is not a database\n){2}$/);
  expect(readFileSync(text, "utf8")).toBe("notes\n".repeat(100));
  const crashed = withSqlite(source, (sqlite) => {
    sqlite.exec(`CREATE TABLE t(a, b); ${fill("t", 500, 300)} PRAGMA cache_size = 5; BEGIN; UPDATE t SET b = b || b`);
    return copyDatabase(source, newPath());
  });
  expect((await quire([path, `.restore '${crashed}'`, "SELECT max(length(b)) FROM t"])).stdout).toBe("300\n");
});
