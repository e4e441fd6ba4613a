import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolders } from "../support/scratch-folder.ts";
import { serviceForTests } from "../support/service.ts";
import { editedBySqlite } from "../support/sqlite-file.ts";
import { needs } from "../support/tools.ts";

const service = serviceForTests();
const newFolder = scratchFolders();

/** The table has no INTEGER PRIMARY KEY, and a gap in its rowids. */
const NOTES = `CREATE TABLE notes(body); INSERT INTO notes VALUES ('gone'), ('red fox'), ('red hen');
  CREATE INDEX s ON notes USING fts5 (body); DELETE FROM notes WHERE body = 'gone'`;

async function expectWorkingIndex(db: string) {
  await service.rows(db, "UPDATE notes SET body = 'old fox' WHERE body = 'red fox'");
  await service.rows(db, "INSERT INTO s(s, rank) VALUES ('integrity-check', 1)");
  expect(await service.rows(db, "SELECT body FROM s('red')")).toEqual([["red hen"]]);
  expect(await service.rows(db, "DROP INDEX s; SELECT name FROM sqlite_schema")).toEqual([["notes"]]);
}

async function imported(sql: string) {
  const db = await service.create();
  const answer = await service.fetch("POST", `${db}/import?format=sql`, sql);
  expect(await answer.json()).toMatchObject({ warnings: [] });
  return db;
}

test("our dump of a searchable table loads here and in SQLite", async () => {
  const dump = await (await service.fetch("GET", `${await service.create(NOTES)}/dump`)).text();
  await expectWorkingIndex(await imported(dump));
  const db = await service.create();
  const file = editedBySqlite(undefined, (sqlite) => {
    sqlite.enableDefensive(false);
    sqlite.exec(dump);
  });
  await service.fetch("PUT", `${db}/file`, file);
  await expectWorkingIndex(db);
});

test("the dump that sqlite3 writes of it loads, although it numbers the rows anew", needs("sqlite3"), async () => {
  const path = join(newFolder(), "notes.sqlite");
  writeFileSync(path, await service.download(await service.create(NOTES)));
  await expectWorkingIndex(await imported(execFileSync("sqlite3", [path, ".dump"], { encoding: "utf8" })));
});

test("a script in the form of D1's export loads, with the statement that makes it searchable at its end", async () => {
  const script = `PRAGMA defer_foreign_keys=TRUE;\nCREATE TABLE notes(body);
    INSERT INTO "notes" ("body") VALUES('red fox');\nINSERT INTO "notes" ("body") VALUES('red hen');
    CREATE INDEX s ON notes USING fts5 (body);`;
  await expectWorkingIndex(await imported(script));
});

test("imported rows are indexed, and a rebuild that comes one statement at a time keeps the index", async () => {
  const db = await service.create("CREATE TABLE notes(body); CREATE INDEX s ON notes USING fts5 (body)");
  await service.fetch("POST", `${db}/import?format=csv&table=notes`, "body\nred fox\nred hen\n");
  for (const sql of [
    "CREATE TABLE __new_notes(body NOT NULL)",
    "INSERT INTO __new_notes SELECT * FROM notes",
    "DROP TABLE notes",
    "ALTER TABLE __new_notes RENAME TO notes",
  ]) {
    await service.rows(db, sql);
  }
  await expectWorkingIndex(db);
});
