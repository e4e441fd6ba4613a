import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { readMigrationFolder } from "../../cli/migrations/folder.ts";
import { scratchFolders } from "../support/scratch-folder.ts";
import { ADMIN_KEY, serviceForTests } from "../support/service.ts";
import { succeed } from "../worker/access/callers.ts";
import { runQuire } from "./quire-process.ts";

const service = serviceForTests();
const newFolder = scratchFolders();

function folderOf(files: Record<string, string | Uint8Array>, folder = newFolder()) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

function quireMigrate(...words: string[]) {
  return runQuire(["migrate", ...words], { env: { QUIRE_TOKEN: ADMIN_KEY } });
}

test("a tenant gets the pending migrations in turn, up to one that fails", async () => {
  const db = await service.create();
  const folder = folderOf({
    "1_make.sql": "CREATE TABLE t (a); INSERT INTO t VALUES (NULL)",
    "2_type.sql": "ALTER TABLE t ALTER a TYPE TEXT",
    "10_fail.sql": "ALTER TABLE t ALTER a SET NOT NULL",
  });
  expect(await quireMigrate(service.url + db, folder)).toEqual({
    status: 1,
    stdout: [
      "[1/3] 1_make\n  table t: created, rows 0 -> 1\n",
      "[2/3] 2_type\n  table t: rebuilt, rows 1 -> 1\n    column a: changed\n",
      "[3/3] 10_fail\n",
    ].join(""),
    stderr: expect.stringContaining("1 row holds NULL (first: rowid 1)"),
  });
  folderOf({ "2_type.sql": "SELECT 1" }, folder);
  const { stdout } = await quireMigrate(service.url + db, folder, "--status");
  expect(stdout).toMatch(/^applied {2}1_make {2}\d.*\nchanged {2}2_type .*\npending {2}10_fail\n$/);
  expect(await quireMigrate(service.url + db, folder)).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringContaining("2_type has changed"),
  });
});

test("a dry run makes no file, and a real run on drizzle-kit's folder does", async () => {
  const path = join(newFolder(), "places.sqlite");
  const dry = await quireMigrate(path, "migrations/places", "--dry-run");
  expect([dry.stdout, existsSync(path)]).toEqual([expect.stringContaining("table zip_codes: created"), false]);
  expect((await quireMigrate(path, "migrations/places")).stdout).toMatch(/Applied \d+; 0 had/);
  expect((await quireMigrate(path, "migrations/places")).stdout).toMatch(/^Applied 0; /);
});

test("a folder is read in the order of its numbers, without the ways back", () => {
  const folder = folderOf({
    "10_c/migration.sql": "C",
    "9_b.up.sql": Buffer.from("\ufeffé", "utf16le"),
    "9_b.down.sql": "undo",
    "01_a.SQL": "\ufeff-- migrate:up\r\nA\r\n-- migrate:down\r\nundo",
    "seed.sql": "",
  });
  expect(readMigrationFolder(folder)).toEqual({
    migrations: [
      { name: "01_a", sql: "-- migrate:up\r\nA\r\n" },
      { name: "9_b.up", sql: "é" },
      { name: "10_c", sql: "C" },
    ],
    undoFiles: ["9_b.down.sql"],
    ignored: ["seed.sql"],
  });
});

test.each([
  [{ "notes.txt": "" }, "has no migrations"],
  [{ "1.sql": Buffer.from("é", "latin1") }, "1.sql is not text in UTF-8"],
  [{ "meta/_journal.json": "{" }, "is not JSON"],
  [{ "meta/_journal.json": "{}" }, "is not drizzle-kit's journal"],
  [{ "meta/_journal.json": '{ "entries": [{ "tag": "0000_a" }] }' }, /There is no file .*0000_a\.sql/],
])("a folder that cannot be read is refused with the cause: %#", (files, reason) => {
  expect(() => readMigrationFolder(folderOf(files))).toThrow(reason);
});

test("every script that does not run is named, and no undo text runs", async () => {
  const db = await service.create();
  const folder = folderOf({
    "1-a.sql": Buffer.from("\ufeff-- Up\r\nCREATE TABLE a (x);\r\n-- Down\r\nDROP TABLE a;", "utf16le").swap16(),
    "2_b/up.sql": "ALTER TABLE a ADD y",
    "2_b/down.sql": "DROP TABLE a",
    "3_code.go": "",
    "seeds/rows.sql": "DROP TABLE a",
  });
  const { status, stdout, stderr } = await quireMigrate(service.url + db, folder);
  expect([status, stdout]).toEqual([0, expect.stringContaining("column y: added")]);
  expect(stderr).toMatch(/^3_code.go is not.*\nseeds\/rows.sql is not.*\nUndo files are left out: 2_b\/down.sql.\n$/);
});

test("a tenant that Prisma left half done is refused until the migration is marked", async () => {
  const db = await service.create();
  const sql = `CREATE TABLE a (x); CREATE TABLE _prisma_migrations (migration_name, finished_at);
    INSERT INTO _prisma_migrations VALUES ('1_a', 1), ('2_b', NULL)`;
  await succeed(service, "POST", `${db}/sql`, { sql });
  const folder = folderOf({
    "1_a/migration.sql": "CREATE TABLE a (x)",
    "2_b/migration.sql": "SELECT fails",
    "3_c/migration.sql": "CREATE TABLE c (x)",
  });
  const run = (...flags: string[]) => quireMigrate(service.url + db, folder, ...flags);
  expect((await run("--status")).stdout).toMatch(
    /^applied {2}1_a .*another tool.*\ndoubtful {2}2_b .*\npending {2}3_c\n$/,
  );
  for (const flags of [[], ["--dry-run"]]) {
    expect(await run(...flags)).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringMatching("--mark-applied"),
    });
  }
  expect((await run("--mark-applied", "2_b")).stdout).toMatch(/^2_b\nMarked 1 as applied; 1 had/);
  expect((await run()).stdout).toMatch(/^\[1\/1\] 3_c\n.*\nApplied 1; 2 had/);
});
