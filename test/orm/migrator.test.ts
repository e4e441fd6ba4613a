import { appendFileSync, cpSync, readFileSync, writeFileSync } from "node:fs";
import { sql } from "drizzle-orm";
import { migrate } from "quiredb/drizzle/migrator";
import { describe, expect, test } from "vitest";
import { clients, employees, projects, projectTotals, timesheets } from "../../schema/timesheets.ts";
import { scratchFolders } from "../support/scratch-folder.ts";
import { serviceForTests } from "../support/service.ts";
import { drivers } from "./drivers.ts";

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

describe.each(drivers(serviceForTests()))("$driver", ({ open }) => {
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
