import { expect, test } from "vitest";
import { serviceForTests } from "../../support/service.ts";
import { device, NOTES } from "./devices.ts";

const service = serviceForTests();
const refused = { kind: "refused", code: "SQLITE_ERROR", message: "no" };
const notesWith = (rows: unknown) => ({ tables: [{ table: "notes", removed: [], rows }] });

test.each<[string, string, object]>([
  ["push", "does not account for", { applied: 0 }],
  ["push", "does not account for", { applied: 2 }],
  ["push", "does not account for", { stop: refused }],
  ["push", 'faulty field "applied"', { applied: "1" }],
  ["push", "conflict that cannot be", { applied: 0, stop: { kind: "conflict", change: 5, current: [] } }],
  ["push", "preview that was not sent", { strayed: [[0, 3]] }],
  ["pull", "no first page", { start: null }],
  ["pull", 'faulty field "start.', { start: {} }],
  ["pull", "no progress", { more: true, cursor: "stuck" }],
  ["pull", 'faulty field "tables.0.rows"', notesWith([[1, {}, "a", "b"]])],
  ["pull", 'do not fit a table "notes"', notesWith([[1]])],
  ["pull", 'do not fit a table "other"', { tables: [{ table: "other", removed: [], rows: [] }] }],
])("a %s whose answer is faulty (%s) fails, and the next sync mends it", async (route, problem, changes) => {
  const db = await service.create(NOTES);
  let isFaulty = false;
  const replica = await device(service, db, {
    async fetch(url, init) {
      const response = await fetch(url, init);
      return isFaulty && url.endsWith(route) ? Response.json({ ...(await response.json()), ...changes }) : response;
    },
  });
  replica.db.exec("UPDATE notes SET body = 'mine' WHERE id = 1");
  isFaulty = true;
  await expect(replica.sync()).rejects.toMatchObject({ code: "bad_answer", message: expect.stringContaining(problem) });
  isFaulty = false;
  expect((await replica.sync()).refused).toEqual([]);
  expect(replica.rows("SELECT body FROM notes")).toEqual([["mine"], ["b"]]);
  expect(await service.rows(db, "SELECT body FROM notes")).toEqual([["mine"], ["b"]]);
  await replica.close();
});

test.each([
  ["without its shape", () => []],
  ["with another key than its own", (shapes) => shapes.map((shape) => ({ ...shape, key: [0, 0] }))],
])("a table that came %s cannot be changed", async (_, spoil) => {
  const replica = await device(service, await service.create(NOTES), {
    async fetch(url, init) {
      const answer = await (await fetch(url, init)).json();
      answer.start.schema.tables = spoil(answer.start.schema.tables);
      answer.tables = [];
      return Response.json(answer);
    },
  });
  expect(() => replica.db.exec("INSERT INTO notes(title) VALUES ('new')")).toThrow("the table notes is not synced");
  expect(replica.pending).toBe(0);
  await replica.close();
});

test("an unknown field in the schema is passed over, however deep it is", async () => {
  const deep = `"later":${"[".repeat(30_000)}${"]".repeat(30_000)},"newestId":`;
  const replica = await device(service, await service.create(NOTES), {
    fetch: async (url, init) => new Response((await (await fetch(url, init)).text()).replace('"newestId":', deep)),
  });
  expect(replica.rows("SELECT count(*) FROM notes")).toEqual([[2]]);
  await replica.close();
});
