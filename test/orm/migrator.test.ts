import { appendFileSync, cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { sql } from "drizzle-orm";
import { migrate as migrateLibsql } from "drizzle-orm/libsql/migrator";
import { migrate } from "quiredb/drizzle/migrator";
import { describe, expect, test } from "vitest";
import { clients, employees, projects, projectTotals, timesheets } from "../../schema/timesheets.ts";
import { scratchFolders } from "../support/scratch-folder.ts";
import { serviceForTests } from "../support/service.ts";
import { drivers, remote } from "./drivers.ts";

const service = serviceForTests();
const newFolder = scratchFolders();
const FULL = { migrationsFolder: "migrations/timesheets" };
const REBUILD = "0002_start_projects_as_planned";

function beforeTheRebuild() {
  const migrationsFolder = newFolder();
  cpSync(FULL.migrationsFolder, migrationsFolder, { recursive: true });
  const path = `${migrationsFolder}/meta/_journal.json`;
  const journal = JSON.parse(readFileSync(path, "utf8"));
  writeFileSync(path, JSON.stringify({ ...journal, entries: journal.entries.slice(0, 2) }));
  return { migrationsFolder };
}

function folderOf(when: number, scripts: string[], renames = {}) {
  const migrationsFolder = newFolder();
  mkdirSync(`${migrationsFolder}/meta`);
  const entries = scripts.map((script, at) => {
    writeFileSync(`${migrationsFolder}/000${at}_step.sql`, script);
    return { tag: `000${at}_step`, when: when + at };
  });
  writeFileSync(`${migrationsFolder}/meta/_journal.json`, JSON.stringify({ entries }));
  writeFileSync(`${migrationsFolder}/meta/0001_snapshot.json`, JSON.stringify({ _meta: { columns: renames } }));
  return { migrationsFolder };
}

describe.each(drivers(service))("$driver", ({ open }) => {
  test("a folder is applied once, and its rebuild of a parent table keeps the children", async () => {
    const db = await open();
    await migrate(db, beforeTheRebuild());
    await db.insert(clients).values({ name: "Harbour" });
    await db.insert(employees).values({ name: "Welder" });
    await db.insert(projects).values({ clientId: 1, name: "Pier" });
    await db.insert(timesheets).values({ employeeId: 1, projectId: 1, day: "2026-01-05", minutes: 90 });
    const applied = async (options = {}) =>
      (await migrate(db, { ...FULL, ...options })).applied.map(({ name }) => name);
    expect([await applied({ dryRun: true }), await applied(), await applied()]).toEqual([[REBUILD], [REBUILD], []]);
    expect(await db.select().from(projectTotals)).toEqual([
      { projectId: 1, project: "Pier", client: "Harbour", minutes: 90 },
    ]);
    expect(await db.$count(sql`__drizzle_migrations`)).toBe(3);
  });

  test("a marked migration and an undo section do not run", async () => {
    const db = await open();
    const scripts = ["SELECT fails", "-- Up\nCREATE TABLE t (a);\n-- Down\nDROP TABLE t"];
    const marking = await migrate(db, { ...folderOf(1000, scripts.slice(0, 1)), markApplied: true });
    expect(marking.marked).toEqual(["0000_step"]);
    await migrate(db, folderOf(1000, scripts));
    expect([await db.$count(sql`t`), await db.$count(sql`__drizzle_migrations`)]).toEqual([0, 2]);
  });

  test("dropping Drizzle's table starts afresh, whichever table comes next", async () => {
    const db = await open();
    const folder = folderOf(1000, ["CREATE TABLE t (a)", "INSERT INTO t VALUES (1)", "INSERT INTO t VALUES (1)"]);
    for (const migrationsTable of ["__drizzle_migrations", "__drizzle_migrations", "custom", "custom"]) {
      await db.run(sql`DROP TABLE IF EXISTS t`);
      await db.run(sql`DROP TABLE IF EXISTS ${sql.identifier(migrationsTable)}`);
      const count = async (dryRun = false) =>
        (await migrate(db, { ...folder, migrationsTable, dryRun })).applied.length;
      expect([await count(true), await count(), await count(), await db.$count(sql`t`)]).toEqual([3, 3, 0, 2]);
    }
  });

  test("two folders with tables of their own may share names", async () => {
    const db = await open();
    const configs = ["a", "b"].map((name) => ({
      ...folderOf(1000, [`CREATE TABLE ${name} (x)`]),
      migrationsTable: `${name}_history`,
    }));
    const counts = [];
    for (const config of [...configs, ...configs]) counts.push((await migrate(db, config)).applied.length);
    expect(counts).toEqual([1, 1, 0, 0]);
  });

  test("what the runner applied without Drizzle's table is not applied again", async () => {
    const db = await open();
    const scripts = ["CREATE TABLE t (a)", "INSERT INTO t VALUES (1)"];
    const plain = folderOf(1000, scripts);
    rmSync(`${plain.migrationsFolder}/meta`, { recursive: true });
    await migrate(db, plain);
    expect((await migrate(db, folderOf(1000, scripts))).applied).toEqual([]);
    expect([await db.$count(sql`t`), await db.$count(sql`__drizzle_migrations`)]).toEqual([1, 2]);
  });

  test("a rename that only the snapshot records keeps its values through a rebuild", async () => {
    const db = await open();
    const scripts = [
      "CREATE TABLE users (mail text); INSERT INTO users VALUES ('a@b'); CREATE VIEW mails AS SELECT mail FROM users",
      `CREATE TABLE __new_users (email text NOT NULL DEFAULT 'x');
      INSERT INTO __new_users ("email") SELECT "email" FROM users;
      DROP TABLE users; ALTER TABLE __new_users RENAME TO users`,
    ];
    const { applied } = await migrate(db, folderOf(1000, scripts, { '"users"."mail"': '"users"."email"' }));
    expect([applied[1].warnings, await db.all(sql`SELECT * FROM mails`)]).toEqual([[], [{ email: "a@b" }]]);
  });

  test("a changed migration and a missing folder are refused", async () => {
    const db = await open();
    const config = { ...beforeTheRebuild(), migrationsTable: "my history" };
    await migrate(db, config);
    expect(await db.$count(sql`"my history"`)).toBe(2);
    appendFileSync(`${config.migrationsFolder}/0000_create_timesheets.sql`, "DROP TABLE clients;");
    await expect(async () => migrate(db, config)).rejects.toThrow("has changed since it was applied");
    await expect(async () => migrate(db, { migrationsFolder: newFolder() })).rejects.toThrow("_journal.json");
  });
});

test("a rebuild keeps the children through Drizzle's own libSQL migrator too", async () => {
  const db = await remote(service);
  await migrateLibsql(db, beforeTheRebuild());
  await db.batch([
    db.insert(clients).values({ name: "Harbour" }),
    db.insert(employees).values({ name: "Welder" }),
    db.insert(projects).values({ clientId: 1, name: "Pier" }),
    db.insert(timesheets).values({ employeeId: 1, projectId: 1, day: "2026-01-05", minutes: 90 }),
  ]);
  await migrateLibsql(db, FULL);
  expect([await db.$count(sql`__drizzle_migrations`), await db.$count(timesheets)]).toEqual([3, 1]);
});
