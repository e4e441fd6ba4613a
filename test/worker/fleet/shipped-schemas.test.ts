import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { serviceForTests } from "../../support/service.ts";
import { mint, succeed } from "../access/callers.ts";
import { askSqlite } from "../sqlite-files.ts";

const service = serviceForTests();

test.each(["places", "timesheets", "notes"])("a new %s tenant has every migration, in a sound file", async (schema) => {
  expect((await service.call("PUT", `/db/${schema}`, { schema })).status).toBe(201);
  const { entries } = JSON.parse(readFileSync(`migrations/${schema}/meta/_journal.json`, "utf8"));
  const file = await service.download(`/db/${schema}`);
  expect(askSqlite(file, "SELECT name FROM _cf_quire_migrations")).toEqual(entries.map(({ tag }) => [tag]));
  expect(askSqlite(file, "PRAGMA integrity_check")).toEqual([["ok"]]);
});

test("the rebuild of projects keeps their timesheets, the view, the trigger and the counter", async () => {
  const { migrations } = (await service.call("GET", "/schemas/timesheets/migrations")).body;
  const db = await service.create();
  await service.call("POST", `${db}/migrations`, { migrations: migrations.slice(0, 2) });
  await service.rows(
    db,
    `INSERT INTO clients(name) VALUES ('Harbour'); INSERT INTO employees(name) VALUES ('Welder');
     INSERT INTO projects(client_id, name) VALUES (1, 'Pier'), (1, 'Gone'); DELETE FROM projects WHERE id = 2;
     INSERT INTO timesheets(employee_id, project_id, day, minutes) VALUES (1, 1, '2026-01-05', 90)`,
  );
  expect((await service.call("POST", `${db}/migrations`, { migrations })).status).toBe(200);
  expect(await service.rows(db, "SELECT * FROM project_totals")).toEqual([[1, "Pier", "Harbour", 90]]);
  await service.rows(db, "INSERT INTO projects(client_id, name) VALUES (1, 'Crane')");
  expect((await service.rows(db, "SELECT id, status FROM projects")).flat()).toEqual([1, "active", 3, "planned"]);
  const late = "UPDATE projects SET status = 'closed'; INSERT INTO timesheets VALUES (9, 1, 1, '2026-01-06', 5, NULL)";
  expect(await service.sql(db, late)).toMatchObject({ status: 400, body: { message: "The project is closed." } });
});

test("a note needs only its user", async () => {
  await service.call("PUT", "/db/jotter", { schema: "notes" });
  const insert = "INSERT INTO notes(user_id) VALUES ('u') RETURNING length(id), title, pinned, created_at > 1e9";
  expect(await service.rows("/db/jotter", insert)).toEqual([[32, "", 0, 1]]);
});

test("the notes schema keeps users apart, and makes way for a tenant's own policy", async () => {
  await succeed(service, "PUT", "/db/shared-notes", { schema: "notes" });
  await service.rows("/db/shared-notes", "INSERT INTO notes(user_id, pinned) VALUES ('ann', 0), ('bob', 1)");
  const ann = await mint(service, "/db/shared-notes", { access: "write", claims: { sub: "ann" } });
  expect(await ann.query("SELECT user_id FROM notes")).toEqual([["ann"]]);
  await succeed(service, "PUT", "/db/shared-notes/policies/notes", { using: "pinned" });
  expect(await ann.query("SELECT user_id FROM notes")).toEqual([["bob"]]);
});

test("a notes file from before its policy is guarded again as soon as it is uploaded", async () => {
  const { migrations } = (await service.call("GET", "/schemas/notes/migrations")).body;
  const old = await service.create();
  await succeed(service, "POST", `${old}/migrations`, { migrations: migrations.slice(0, 1) });
  await service.rows(old, "INSERT INTO notes(user_id) VALUES ('ann'), ('bob')");
  await succeed(service, "PUT", "/db/old-notes", { schema: "notes" });
  await succeed(service, "PUT", "/db/old-notes/file", await service.download(old));
  const ann = await mint(service, "/db/old-notes", { access: "read", claims: { sub: "ann" } });
  expect(await ann.query("SELECT user_id FROM notes")).toEqual([["ann"]]);
});
