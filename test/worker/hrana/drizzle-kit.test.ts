import { execFile } from "node:child_process";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, test, vi } from "vitest";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { ADMIN_KEY, serviceForTests } from "../../support/service.ts";
import { askSqlite } from "../sqlite-files.ts";

// drizzle-kit takes seconds to start, and each test runs it several times.
vi.setConfig({ testTimeout: 180_000 });

const service = serviceForTests();
const newFolder = scratchFolders();

const schema = (authorColumns: string, authorExtras = "") => `
  import { sql } from "drizzle-orm";
  import { check, index, integer, sqliteTable, text } from "drizzle-orm/sqlite-core";
  export const authors = sqliteTable(
    "authors",
    { id: integer().primaryKey({ autoIncrement: true }), ${authorColumns} },
    (table) => [${authorExtras}],
  );
  export const books = sqliteTable(
    "books",
    { id: integer().primaryKey(), author: integer().references(() => authors.id, { onDelete: "cascade" }) },
    (table) => [index("books_author").on(table.author)],
  );`;

const FIRST = schema("name: text()");
const BY_NAME = 'index("authors_name").on(table.name)';
/** drizzle-kit writes libSQL's ALTER COLUMN for this, after dropping the index that it has yet to create. */
const ALTERED = schema('name: text().notNull().default("unknown")', BY_NAME);
/** And a rebuild of its own for this, whose copy names the new column. */
const REBUILT = schema(
  'name: text().notNull().default("unknown"), rank: integer().default(7)',
  `${BY_NAME}, check("named", sql\`name <> ''\`)`,
);

const CONTENTS = `
  INSERT INTO authors VALUES (1, 'Austen'), (2, 'Borges'), (9, 'gone');
  DELETE FROM authors WHERE id = 9;
  INSERT INTO books VALUES (1, 1), (2, 1), (3, 2);
  CREATE TRIGGER shout AFTER INSERT ON authors BEGIN UPDATE authors SET name = upper(name) WHERE id = new.id; END;
  CREATE INDEX authors_search ON authors USING fts5 (name);
  CREATE VIRTUAL TABLE spans USING rtree(id, low, high); INSERT INTO spans VALUES (1, 2, 3)`;

async function project() {
  const [db, folder] = [await service.create(), newFolder()];
  const dbCredentials = { url: `${service.url}${db}/`, authToken: ADMIN_KEY };
  symlinkSync(resolve("node_modules"), join(folder, "node_modules"));
  const config = { dialect: "turso", schema: "schema.ts", out: "drizzle", dbCredentials };
  writeFileSync(join(folder, "drizzle.config.json"), JSON.stringify(config));
  const kit = async (command: string, source?: string) => {
    if (source) writeFileSync(join(folder, "schema.ts"), source);
    const script = resolve("node_modules/drizzle-kit/bin.cjs");
    const { stdout, stderr } = await promisify(execFile)(process.execPath, [script, command], { cwd: folder });
    expect(stderr).toBe("");
    return stdout;
  };
  return { db, folder, kit };
}

async function expectNothingLost(db: string) {
  expect(
    await service.rows(db, "SELECT name, rank FROM books JOIN authors ON authors.id = author ORDER BY books.id"),
  ).toEqual([
    ["Austen", 7],
    ["Austen", 7],
    ["Borges", 7],
  ]);
  const inserted = await service.rows(
    db,
    "INSERT INTO authors DEFAULT VALUES; SELECT id, name FROM authors WHERE id > 2",
  );
  expect(inserted).toEqual([[10, "UNKNOWN"]]);
  expect(await service.rows(db, "SELECT s.rowid FROM authors_search('unknown OR borges') s, spans")).toEqual([
    [2],
    [10],
  ]);
  expect((await service.sql(db, "UPDATE authors SET name = ''")).body.code).toBe("SQLITE_CONSTRAINT_CHECK");
  expect(await service.rows(db, "DELETE FROM authors WHERE id = 1; SELECT id FROM books")).toEqual([[3]]);
  expect(askSqlite(await service.download(db), "PRAGMA integrity_check")).toEqual([["ok"]]);
}

test("push alters and rebuilds a parent table without loss, and pull reads the result", async () => {
  const { db, folder, kit } = await project();
  await kit("push", FIRST);
  await service.rows(db, CONTENTS);
  expect(await kit("push", ALTERED)).toContain("Changes applied");
  expect(await kit("push", REBUILT)).toContain("Changes applied");
  await expectNothingLost(db);
  await kit("pull");
  const pulled = readFileSync(join(folder, "drizzle/schema.ts"), "utf8");
  expect(pulled).not.toMatch(/search|spans/);
  expect(pulled).toContain('name: text().default("unknown").notNull()');
  expect(pulled).toContain('references(() => authors.id, { onDelete: "cascade" } )');
  expect(pulled).toContain('index("books_author").on(table.author)');
});

test("migrate applies generated migrations without loss, and keeps views", async () => {
  const { db, kit } = await project();
  await kit("generate", FIRST);
  await kit("migrate");
  await service.rows(db, `${CONTENTS}; CREATE VIEW names AS SELECT name FROM authors`);
  await kit("generate", ALTERED);
  await kit("generate", REBUILT);
  await kit("migrate");
  expect(await service.rows(db, "SELECT * FROM names")).toEqual([["Austen"], ["Borges"]]);
  expect(await service.rows(db, "SELECT count(*) FROM __drizzle_migrations")).toEqual([[3]]);
  await expectNothingLost(db);
});
