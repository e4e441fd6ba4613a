import { expect, test } from "vitest";
import { serviceForTests } from "../../support/service.ts";
import { succeed } from "../../worker/access/callers.ts";
import { device, NOTES, refusalCodes } from "./devices.ts";

const service = serviceForTests("test/worker/short-history-worker.ts");
const TITLES = "SELECT title FROM notes ORDER BY id";

test("a device that is behind the retained history reloads, and keeps its queue", async () => {
  const db = await service.create(NOTES);
  const replica = await device(service, db);
  const { version } = await succeed(service, "GET", db);
  replica.db.exec("UPDATE notes SET title = 'queued' WHERE id = 1");
  await service.rows(db, "DELETE FROM notes WHERE id = 2");
  const oldest = async () => (await succeed(service, "GET", `${db}/history`)).oldest.version;
  await expect.poll(oldest, { timeout: 20_000 }).toBeGreaterThan(version);
  expect([await refusalCodes(replica), replica.rows(TITLES)]).toEqual([[], [["queued"]]]);
  expect(replica.answers.at(-1)).toContain('"reloaded":["notes"]');
});

test("a device that is ahead of a database made anew reloads, and keeps its queue", async () => {
  const db = await service.create(NOTES);
  for (const title of ["a", "b", "c"]) await service.rows(db, "INSERT INTO notes(title) VALUES (?)", [title]);
  const replica = await device(service, db);
  replica.db.exec("UPDATE notes SET title = 'queued' WHERE id = 1");
  for (const method of ["DELETE", "PUT"]) await succeed(service, method, db);
  await service.rows(db, NOTES);
  expect([await refusalCodes(replica), replica.rows(TITLES)]).toEqual([[], [["queued"], ["two"]]]);
});
