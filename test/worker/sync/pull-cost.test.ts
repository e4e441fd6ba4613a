import { describe, expect, test } from "vitest";
import { serviceForTests } from "../../support/service.ts";
import { mint, OWN_ROWS, succeed } from "../access/callers.ts";
import { BareDevice } from "./bare-device.ts";

const service = serviceForTests("test/worker/limits/clocked-worker.ts");
const NOTHING = { reloaded: [], rows: [], removed: [] };
const lists = (rows: number) => `
  CREATE TABLE members(list INTEGER, user TEXT, PRIMARY KEY (list, user));
  CREATE TABLE items(id TEXT PRIMARY KEY, list INTEGER, project INTEGER);
  INSERT INTO members VALUES (1, 'ann'), (2, 'bob');
  INSERT INTO items SELECT 'a' || value, 1, value % 2 FROM generate_series(1, ${rows});
  INSERT INTO items VALUES ('b1', 2, 0), ('b2', 2, 1), ('secret', 3, 0);
  CREATE POLICY own ON members USING (user = auth('sub'));
  CREATE POLICY shared ON items USING (list IN (SELECT list FROM members))`;
const NOTES = `CREATE TABLE notes(id INTEGER PRIMARY KEY, owner TEXT, body); CREATE TABLE other(a);
  INSERT INTO notes VALUES (1, 'ann', ''), (2, 'bob', ''), (3, 'ann', '')`;

const tokenFor = async (db: string, claims: object) => (await mint(service, db, { access: "read", claims })).token;

async function synced(db: string, claims: object = { sub: "ann" }, settings = {}) {
  const device = Object.assign(new BareDevice(service, db, await tokenFor(db, claims)), settings);
  await device.pull();
  return device;
}

async function ownNotes(using = OWN_ROWS.using) {
  const db = await service.create(NOTES);
  await succeed(service, "PUT", `${db}/policies/notes`, { using });
  return db;
}

describe("sharing", () => {
  test.each([1, 2])(
    "sends the rows that enter or leave, and nothing for a stranger, in protocol %i",
    async (protocol) => {
      const db = await service.create(lists(3));
      const ann = await synced(db, { sub: "ann" }, { protocol });
      await service.rows(db, "INSERT INTO members VALUES (3, 'cy')");
      expect(await ann.pull()).toMatchObject(NOTHING);
      await service.rows(db, "INSERT INTO members VALUES (2, 'ann')");
      expect(await ann.pull()).toMatchObject({ ...NOTHING, rows: ["members 2,ann", "items b1", "items b2"] });
      await service.rows(db, "DELETE FROM items WHERE id IN ('b1', 'secret'); DELETE FROM members WHERE list = 2");
      expect(await ann.pull()).toMatchObject({ ...NOTHING, removed: ["members 2,ann", "items b1", "items b2"] });
    },
  );

  test("a large list comes and goes in pages, also in a table without a rowid", async () => {
    const db = await service.create(`${lists(4500)};
      CREATE TABLE tags(name COLLATE NOCASE, list, PRIMARY KEY (name DESC, list)) WITHOUT ROWID;
      INSERT INTO tags SELECT iif(project, upper(id), id), list FROM items;
      CREATE POLICY shared ON tags USING (list IN (SELECT list FROM members))`);
    const bob = await synced(db, { sub: "bob" });
    await service.rows(db, "INSERT INTO members VALUES (1, 'bob')");
    const joined = await bob.pull();
    await service.rows(db, "DELETE FROM members WHERE list = 1");
    const left = await bob.pull();
    expect([joined.rows.length, joined.pages.length, left.removed.length, left.rows]).toEqual([9001, 5, 9001, []]);
    expect([bob.rows("items").length, bob.rows("tags")]).toEqual([2, ['["B2",2]', '["b1",2]']]);
  });

  test("a stranger's import of more keys than the log keeps sends nothing", async () => {
    const db = await service.create(lists(3));
    const ann = await synced(db);
    await service.rows(db, "INSERT INTO items SELECT hex(randomblob(500)), 2, 0 FROM generate_series(1, 300)");
    expect(await ann.pull()).toMatchObject(NOTHING);
  });

  test("a pull that is taken up again does not send the rest of a list that was withdrawn meanwhile", async () => {
    const db = await service.create(lists(4500));
    const ann = new BareDevice(service, db, await tokenFor(db, { sub: "ann" }));
    const { cursor } = (await ann.ask()).body;
    await service.rows(db, "INSERT INTO members VALUES (2, 'ann'); DELETE FROM items WHERE id = 'a3000'");
    expect((await ann.ask(cursor)).body.start).toBe(null);
    await service.rows(db, "DELETE FROM members WHERE list = 1");
    const { start, tables } = (await ann.ask(cursor)).body;
    expect([start.reloaded, tables[1].rows.map(([id]) => id)]).toEqual([
      ["members", "items"],
      ["b1", "b2"],
    ]);
  });

  test("a new policy reloads its own table and those that read it, and no other", async () => {
    const db = await service.create(`${lists(3)}; ${NOTES}`);
    const ann = await synced(db);
    const wasWoken = await ann.listen();
    await service.rows(db, "CREATE POLICY everyone ON members FOR SELECT USING (list = 2)");
    expect([await wasWoken(), (await ann.pull()).reloaded, ann.rows("items").length]).toEqual([
      true,
      ["members", "items"],
      5,
    ]);
  });

  test("a policy that cannot be repeated reloads its table", async () => {
    const ann = await synced(await ownNotes("random() IS NOT NULL"));
    expect((await ann.pull()).reloaded).toEqual(["notes"]);
  });

  test("a policy that searches follows its index", async () => {
    const db = await service.create(`${NOTES}; CREATE VIRTUAL TABLE readers USING fts5(names);
      CREATE POLICY found ON notes USING (id IN (SELECT rowid FROM readers WHERE readers MATCH auth('sub')))`);
    const ann = await synced(db);
    const wasWoken = await ann.listen();
    await service.rows(db, "INSERT INTO readers(rowid, names) VALUES (2, 'cy ann')");
    expect([await wasWoken(), await ann.pull()]).toMatchObject([true, { ...NOTHING, rows: ["notes 2"] }]);
  });
});

describe("a new token", () => {
  test.each([1, 2])("that changes no claim which a policy reads sends no row, in protocol %i", async (protocol) => {
    const db = await ownNotes();
    const ann = await synced(db, { sub: "ann", session: 1, role: "cook" }, { protocol });
    const wasWoken = await ann.listen();
    ann.token = await tokenFor(db, { sub: "ann", session: 2, role: "waiter" });
    const sent = await ann.pull();
    const { schema, claims } = JSON.parse(sent.pages[0]).start;
    expect([sent, await wasWoken(), schema === null]).toMatchObject([NOTHING, false, protocol === 2]);
    expect((schema?.claims ?? claims).join(" ")).toBe("role,waiter session,2 sub,ann");
  });

  test("that shows other rows sends those, and closes the socket that listened under the old one", async () => {
    const db = await ownNotes("owner = auth('sub') OR owner = auth('deputy')");
    const ann = await synced(db);
    const wasWoken = await ann.listen();
    ann.token = await tokenFor(db, { sub: "ann", deputy: "bob" });
    expect([await ann.pull(), await wasWoken()]).toMatchObject([{ ...NOTHING, rows: ["notes 2"] }, "closed"]);
  });

  test.each(["sub", "user"])("of another %s is not told the keys behind a borrowed cursor", async (claim) => {
    const db = await ownNotes(`owner = auth('${claim}')`);
    const device = await synced(db, { [claim]: "ann" });
    device.token = await tokenFor(db, { [claim]: "bob" });
    expect(await device.pull()).toMatchObject({ reloaded: ["notes"], rows: ["notes 2"], removed: [] });
  });
});

describe("subsets", () => {
  const only = (project: number) => ({ ITEMS: { where: "project = ? -- mine", params: [project] } });

  test("cut down what the policies allow, and a change of them sends the difference", async () => {
    const db = await service.create(lists(3));
    const ann = await synced(db, { sub: "ann" }, { subsets: only(0) });
    expect([...ann.tables.get("items").keys()]).toEqual(["a2"]);
    await service.rows(db, "UPDATE items SET project = 5 WHERE id = 'a1'");
    expect(await ann.pull()).toMatchObject(NOTHING);
    ann.subsets = only(1);
    expect(await ann.pull()).toMatchObject({ reloaded: [], rows: ["items a3"], removed: ["items a2"] });
    ann.subsets = undefined;
    expect(await ann.pull()).toMatchObject({ ...NOTHING, rows: ["items a1", "items a2"] });
  });

  test("follow the clock and the tables that they read, under the caller's policies", async () => {
    const db = await service.create(
      `${lists(3)}; CREATE TABLE visits(id, day); INSERT INTO visits VALUES (1, unixepoch() + 5)`,
    );
    const subsets = {
      visits: { where: "day > unixepoch(?)", params: ["now"] },
      items: { where: "project IN (SELECT list FROM members)" },
    };
    const bob = await synced(db, { sub: "bob" }, { subsets });
    expect([bob.rows("items"), bob.rows("visits").length]).toEqual([[], 1]);
    await service.rows(db, "UPDATE items SET project = 2 WHERE id = 'b1'");
    await succeed(service, "POST", `${db}/app/pass/6000`);
    expect(await bob.pull()).toMatchObject({ reloaded: [], rows: ["items b1"], removed: ["visits 1"] });
  });

  test.each([
    [{ itmes: { where: "1" } }, 'The subset of "itmes" cannot be used: the token has no table of that name.'],
    [{ items: { where: "colour = 1" } }, "no such column: colour"],
    [{ items: { where: "project = ?" } }, "it has 1 parameters, and 0 were given"],
    [{ items: { where: "0) UNION SELECT 1, 2, 3 WHERE (1" } }, "syntax error"],
    [{ items: { where: "1 /* x" } }, "incomplete input"],
    [{ items: { where: "EXISTS (SELECT 1 FROM sqlite_stat1)" } }, "cannot be used"],
    [{ items: { where: "project = ?", params: [{ int: "x" }] } }, "cannot be used"],
    [{ items: { where: "1" }, Items: { where: "0" } }, "two subsets"],
  ])("%j is refused with its cause", async (subsets, message) => {
    const ann = await synced(await service.create(lists(1)));
    ann.subsets = subsets;
    expect(await ann.ask()).toMatchObject({
      status: 400,
      body: { code: "bad_subset", message: expect.stringContaining(message) },
    });
  });

  test("of a table that a migration has dropped hold up no other", async () => {
    const db = await service.create(NOTES);
    const ann = await synced(db, { sub: "ann" }, { subsets: { other: { where: "a > 0" } } });
    await service.rows(db, "DROP TABLE other; UPDATE notes SET body = 'new' WHERE id = 1");
    expect([await ann.pull(), await ann.pull()]).toMatchObject([{ ...NOTHING, rows: ["notes 1"] }, NOTHING]);
  });
});

test("a commit wakes the devices that saw a row before it or see one after it, and no other", async () => {
  const db = await ownNotes();
  const listeners = [];
  for (const sub of ["ann", "bob", "cy"]) listeners.push(await (await synced(db, { sub })).listen());
  const wokenBy = async (sql: string) => {
    await service.rows(db, sql);
    return Promise.all(listeners.map((wasWoken) => wasWoken()));
  };
  expect(await wokenBy("UPDATE notes SET body = 'x' WHERE id = 1")).toEqual([true, false, false]);
  expect(await wokenBy("UPDATE notes SET owner = 'cy' WHERE id = 2")).toEqual([false, true, true]);
  expect(await wokenBy("DELETE FROM notes WHERE id = 7")).toEqual([false, false, false]);
  expect(await wokenBy("INSERT INTO other VALUES (1)")).toEqual([true, true, true]);
  expect(await wokenBy("ALTER TABLE notes ADD extra")).toEqual([true, true, true]);
});

test("a device that no commit concerns is woken before the log comes round", async () => {
  const db = await ownNotes();
  const ann = await synced(db);
  const wasWoken = await ann.listen();
  const requests = [
    { type: "sequence", sql: "UPDATE notes SET body = body + 1 WHERE id = 2;".repeat(950) },
    { type: "close" },
  ];
  const heard = [];
  for (let round = 0; round < 8; round++) {
    await succeed(service, "POST", `${db}/v2/pipeline`, { requests });
    heard.push(await wasWoken());
  }
  expect([heard.filter(Boolean).length, heard.indexOf(true) >= 5, await ann.pull()]).toMatchObject([1, true, NOTHING]);
});

test("a change to a hidden column sends no row", async () => {
  const db = await service.create(`${NOTES}; GRANT SELECT (id, owner) ON notes TO PUBLIC`);
  const ann = await synced(db);
  await service.rows(db, "UPDATE notes SET body = 'secret'; UPDATE notes SET owner = 'cy' WHERE id = 2");
  expect(await ann.pull()).toMatchObject({ ...NOTHING, rows: ["notes 2"] });
});

test.each([
  "list IN (SELECT list FROM members WHERE user = auth('sub'))",
  "EXISTS (SELECT 1 FROM members WHERE members.list = items.list AND user = auth('sub'))",
  "list = 7 OR auth('sub') IN (SELECT user FROM members m WHERE m.list = items.list)",
])("sharing reads only the rows of the shared list, under %s", async (using) => {
  const db = await service.create(
    `${lists(3000)}; CREATE INDEX by_list ON items(list); ALTER POLICY shared ON items USING (${using})`,
  );
  const ann = await synced(db);
  await service.rows(db, "INSERT INTO members VALUES (2, 'ann')");
  const read = async () => (await succeed(service, "GET", db)).usage.rowsRead;
  const before = await read();
  expect([(await ann.pull()).rows.length, (await read()) - before < 100]).toEqual([3, true]);
});

test("a pull behind 40 large commits writes no storage row", async () => {
  const db = await ownNotes();
  await service.rows(db, "CREATE TABLE bulk(b); INSERT INTO bulk SELECT randomblob(3000) FROM generate_series(1, 100)");
  const ann = await synced(db);
  await service.rows(db, "DELETE FROM notes WHERE id <= 2");
  for (let round = 0; round < 40; round++) await service.rows(db, "UPDATE bulk SET b = randomblob(3000)");
  await service.rows(db, "DROP TABLE bulk");
  const written = async () => (await succeed(service, "GET", db)).usage.storageRowsWritten;
  const before = await written();
  expect([await ann.pull(), (await written()) - before]).toMatchObject([{ ...NOTHING, removed: ["notes 1"] }, 0]);
});
