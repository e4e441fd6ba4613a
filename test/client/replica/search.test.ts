import { expect, test, vi } from "vitest";
import { serviceForTests } from "../../support/service.ts";
import { device, NOTES, refusalCodes } from "./devices.ts";

const service = serviceForTests();
const SEARCHABLE = `${NOTES}; UPDATE notes SET body = 'printers'; CREATE INDEX s ON notes USING fts5 (title, body)`;
const found = (replica, query: string) => replica.rows(`SELECT title FROM s('${query}') ORDER BY title`).flat();

test("a replica's index follows its own writes, pulls and refusals, and no shadow table travels", async () => {
  const db = await service.create(
    `${SEARCHABLE}; CREATE TRIGGER no BEFORE INSERT ON notes WHEN (SELECT count(*) FROM s('taken')) BEGIN SELECT RAISE(ABORT, 'no'); END`,
  );
  const replica = await device(service, db);
  const heard = [];
  replica.subscribe("SELECT count(*) AS n FROM s('printers')", ([{ n }]) => heard.push(n));
  await vi.waitFor(() => expect(heard).toEqual([2]));
  replica.db.exec("INSERT INTO notes(title, body) VALUES ('three', 'printers')");
  expect(found(replica, "printers")).toEqual(["one", "three", "two"]);
  await vi.waitFor(() => expect(heard).toEqual([2, 3]));
  await service.rows(db, "UPDATE notes SET body = 'taken' WHERE id = 1");
  expect(await refusalCodes(replica)).toHaveLength(1);
  expect([found(replica, "printers"), found(replica, "taken")]).toEqual([["two"], ["one"]]);
  expect(replica.answers.join()).not.toContain("block BLOB");
});

test("it follows changes to the table and to the index", async () => {
  const db = await service.create(SEARCHABLE);
  const replica = await device(service, db);
  for (const [change, query] of [
    ["ALTER TABLE notes ADD COLUMN more; CREATE UNIQUE INDEX u ON notes(more)", "printers"],
    ["ALTER TABLE notes RENAME body TO text; ALTER TABLE notes RENAME TO memos", "text: printers"],
    ["DROP INDEX s; CREATE INDEX s ON memos USING fts5 (title, text) WITH (tokenize = 'porter')", "printer"],
  ]) {
    await service.rows(db, change);
    await replica.sync();
    expect(found(replica, query), change).toEqual(["one", "two"]);
  }
  await service.rows(db, "DROP INDEX s");
  await replica.sync();
  expect(replica.rows("SELECT name FROM sqlite_master WHERE name GLOB 's_*' OR name GLOB '*search*'")).toEqual([]);
});

test("it has only the rows and columns that the caller may see", async () => {
  const db = await service.create(`${SEARCHABLE}; CREATE POLICY own ON notes USING (owner = auth('sub'));
    GRANT SELECT (id, title) ON notes TO PUBLIC`);
  const { token } = (await service.call("POST", `${db}/tokens`, { access: "read", claims: { sub: "ann" } })).body;
  const replica = await device(service, db, { token });
  expect([found(replica, "one OR two"), found(replica, "printers")]).toEqual([["one"], []]);
  expect(replica.answers.join()).not.toContain("body");
});

test("a replica that speaks protocol 1 syncs without the index, and gains it with protocol 2", async () => {
  const db = await service.create(SEARCHABLE);
  let protocol = 1;
  const speaking = async (url: string, init: RequestInit) => {
    const body = JSON.stringify({ ...JSON.parse(init.body as string), protocol });
    return Response.json({ ...(await (await fetch(url, { ...init, body })).json()), protocol: 2 });
  };
  const replica = await device(service, db, { fetch: speaking });
  replica.db.exec("INSERT INTO notes(title, body) VALUES ('three', 'printers')");
  await replica.sync();
  expect(replica.answers.join()).not.toMatch(/fts5|_cf_quire/);
  expect(await service.rows(db, "SELECT count(*) FROM s('printers')")).toEqual([[3]]);
  protocol = 2;
  await replica.sync();
  expect(found(replica, "printers")).toEqual(["one", "three", "two"]);
});

test("a subscribed search runs again only when the table that it indexes has changed", async () => {
  const db = await service.create(`${SEARCHABLE}; CREATE TABLE other(a)`);
  const replica = await device(service, db);
  const heard = [];
  // Each run gives another result, so each is heard.
  replica.subscribe("SELECT count(*) AS n, random() FROM s('printers')", ([{ n }]) => heard.push(n));
  await vi.waitFor(() => expect(heard).toEqual([2]));
  replica.db.exec("INSERT INTO other VALUES (1)");
  await replica.sync();
  await service.rows(db, "UPDATE notes SET body = 'toner' WHERE id = 1");
  await replica.sync();
  await vi.waitFor(() => expect(heard).toEqual([2, 1]));
});
