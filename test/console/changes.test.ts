import { gzipSync } from "node:zlib";
import type { Page } from "playwright-core";
import { describe, expect, test } from "vitest";
import { needs } from "../support/tools.ts";
import { succeed } from "../worker/access/callers.ts";
import { choose, click, consoleForTests, downloadBy, eventually, fill, says, showsRows } from "./browser.ts";

const { service, open } = consoleForTests();

async function dryRunAndApply(page: Page, report: string) {
  await click(page, "Dry run");
  await says(page.getByRole("region", { name: "Dry run" }), report);
  await click(page, "Apply");
  await page.getByRole("region", { name: "Dry run" }).waitFor({ state: "detached" });
}

describe("in Chromium", needs("chromium"), () => {
  test("databases are created on a schema, forked, searched and deleted", async () => {
    const page = await open();
    const names = () => page.getByRole("rowheader").allTextContents();
    await click(page, "New database");
    await fill(page, "Name", "Acme");
    await choose(page, "Schema", "timesheets");
    await click(page, "Create");
    await says(page.getByRole("alert"), "cannot be the name of a database");
    await fill(page, "Name", "acme");
    await click(page, "Create");
    await says(page.getByRole("navigation", { name: "Schema" }), "project_totals");
    await click(page, "Diagram", "link");
    await says(page.locator(".arrow"), "projects.client_id references clients.id");
    await click(page, "Overview", "link");
    await says(page.getByRole("region", { name: "Usage" }), "Rows read");
    await click(page, "Fork");
    await click(page.getByRole("dialog"), "Fork");
    await page.getByRole("grid").waitFor();
    await click(page, "QuireDB", "link");
    await eventually(names).toEqual(["acme", "acme-fork"]);
    await says(page.getByRole("row", { name: "acme-fork" }), " kB");
    await fill(page, "Search databases", "fork");
    await eventually(names).toEqual(["acme-fork"]);
    await click(page, "Delete acme-fork");
    await fill(page, "Type the database's name to confirm", "acme-fork");
    await page.keyboard.press("Enter");
    await page.getByText("No database matches").waitFor();
    expect((await succeed(service, "GET", "/db")).databases).toMatchObject([{ name: "acme", schema: "timesheets" }]);
  });

  test("a table and an index are made and changed through their forms, each after a dry run", async () => {
    const db = await service.create("CREATE TABLE teams(id INTEGER PRIMARY KEY)");
    const page = await open(db);
    await click(page, "New table", "link");
    await fill(page, "Table name", "people");
    await fill(page, "Name of column 2", "mail");
    await click(page, "Add column");
    await fill(page, "Name of column 3", "team");
    await choose(page, "Reference of column 3", "teams.id");
    await says(page.getByRole("region", { name: "Migration's SQL" }), "team INTEGER REFERENCES teams (id)");
    expect(await page.getByRole("button", { name: "Apply" }).isDisabled()).toBe(true);
    await dryRunAndApply(page, "created people");

    await service.rows(db, "INSERT INTO people(mail) VALUES ('a@example.com'), (NULL)");
    await click(page, "Edit table", "link");
    await fill(page, "Name of column 2", "email");
    await page.getByLabel("NOT NULL of column 2").check();
    await click(page, "Dry run");
    await says(page.getByRole("alert"), "1 row holds NULL");
    await page.getByLabel("NOT NULL of column 2").uncheck();
    await click(page, "Dry run");
    await says(page.getByRole("region", { name: "Dry run" }), "renamed mail → email");
    expect(await service.rows(db, "SELECT count(mail) FROM people")).toEqual([[1]]);
    await fill(page, "Type of column 3", "INT");
    await eventually(() => page.getByRole("button", { name: "Apply" }).isDisabled()).toBe(true);
    await dryRunAndApply(page, "changed team");

    await click(page, "New index");
    await fill(page, "Column 1", "email");
    await dryRunAndApply(page, "created people_email_index");
    await click(page, "Edit people_email_index");
    await page.getByRole("dialog").getByLabel("Unique").check();
    await dryRunAndApply(page, "people_email_index");
    expect((await service.rows(db, "SELECT sql FROM sqlite_schema WHERE tbl_name = 'people'")).flat()).toEqual([
      expect.stringMatching(/email TEXT,\s+team INT REFERENCES teams/),
      "CREATE UNIQUE INDEX people_email_index ON people (email)",
    ]);
    await click(page, "Migrations", "link");
    await eventually(() => page.getByRole("rowheader").count()).toBe(4);
  });

  test("a dropped file is previewed and imported, and a large one shows its progress", async () => {
    const db = await service.create();
    const page = await open(`${db}/import`);
    const zone = page.getByText("Drop a file here");
    await zone.waitFor();
    const dataTransfer = await page.evaluateHandle(`{
      const transfer = new DataTransfer();
      transfer.items.add(new File(["zip;price\\n00501;1,5\\n10001;\\n"], "places.csv"));
      transfer }`);
    await zone.dispatchEvent("drop", { dataTransfer });
    const rows = [
      ["00501", "1.5"],
      ["10001", "[NULL]"],
    ];
    await showsRows(page, rows);
    await click(page, "Import");
    await page.getByText("Imported 2 rows into the new table places.").waitFor();
    await click(page, "Show the rows", "link");
    await showsRows(page, rows);

    await click(page, "Import", "link");
    const lines = Array.from({ length: 1500 }, (_, id) => JSON.stringify({ id, text: "é".repeat(500) }));
    const buffer = Buffer.from(`[${lines}]`);
    await page.getByLabel("Choose a file").setInputFiles({ name: "long.json", mimeType: "application/json", buffer });
    await page.getByText("The start of the file.").waitFor();
    const held = Promise.withResolvers<void>();
    await page.route(/\/uploads\/.*offset=[1-9]/, (route) => held.promise.then(() => route.continue()));
    await click(page, "Import");
    await page.getByText("Sending: 1.0 MB of 1.5 MB").waitFor();
    held.resolve();
    await page.getByText("Imported 1,500 rows").waitFor();
  });

  test("a gzipped file's warning shows in its preview and in its result", async () => {
    const page = await open(`${await service.create()}/import`);
    const buffer = gzipSync("who,kg\nIda,1.5\nTom,2.S\n");
    await page.getByLabel("Choose a file").setInputFiles({ name: "kg.csv.gz", mimeType: "application/gzip", buffer });
    const warning = page.getByText('Line 3: "2.S" in the column "kg" is not a number');
    await warning.waitFor();
    await click(page, "Import");
    await page.getByText("Imported 2 rows into the new table kg.").waitFor();
    expect(await warning.count()).toBe(1);
  });

  test("backups are downloaded and restored, even while the schema cannot be read", async () => {
    const db = await service.create("CREATE TABLE t(a); INSERT INTO t VALUES ('first')");
    await service.rows(db, "UPDATE t SET a = 'second'");
    const page = await open();
    await page.route("**/sql", (route) =>
      route.fulfill({ status: 400, json: { code: "SQLITE_ERROR", message: "No schema." } }),
    );
    await click(page, db.slice("/db/".length), "link");
    await says(page.getByRole("alert"), "No schema.");
    await click(page, "Backups", "link");
    expect((await downloadBy(page, "SQLite file")).bytes.equals(await service.download(db))).toBe(true);
    expect((await downloadBy(page, "SQL dump")).text).toContain("INSERT INTO t VALUES('second');");
    const restore = async () => {
      await click(page, "Restore…");
      await click(page, "Restore");
    };
    await page.getByLabel("Time, in Asia/").fill("2020-01-01T05:30:01");
    const [request] = await Promise.all([page.waitForRequest(/restore/), restore()]);
    expect(request.postDataJSON()).toEqual({ time: "2020-01-01T00:00:01.000Z" });
    await says(page.getByRole("alert"), "not in this database's history");
    await click(page, "Cancel");
    await click(page, "Version", "radio");
    await page.getByRole("spinbutton").fill("1");
    await restore();
    await page.getByText("Newest: version 3").waitFor();
    expect(await service.rows(db, "SELECT a FROM t")).toEqual([["first"]]);
  });

  test("a rollout is started on one database, resumed, and retried where it failed", async () => {
    await succeed(service, "PUT", "/schemas/crm", {
      migrations: [{ name: "0000", sql: "CREATE TABLE people(email)" }],
    });
    for (const name of ["a", "b", "c"]) await succeed(service, "PUT", `/db/crm-${name}`, { schema: "crm" });
    await service.rows("/db/crm-c", "INSERT INTO people VALUES (1), (1)");
    const page = await open("/schemas");
    const rollout = page.getByRole("region", { name: "Rollout" });
    await click(page, "crm", "link");
    await click(page, "New migration");
    await fill(page, "SQL", "CREATE UNIQUE INDEX by_email ON people(email)");
    await fill(page, "Pause after this many databases", "1");
    await click(page, "Roll out");
    await says(rollout, "1 of 3");
    await click(page, "Resume");
    await says(page.getByRole("row", { name: "crm-c" }), "UNIQUE constraint failed");
    await service.rows("/db/crm-c", "DELETE FROM people");
    await click(page, "Retry the failed");
    await says(rollout, "3 of 3");
  });
});
