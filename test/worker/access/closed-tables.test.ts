import { createClient } from "@libsql/client";
import { describe, expect, test } from "vitest";
import { startServer } from "../../../cli/server/server.ts";
import { Replica } from "../../../client/index.ts";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { ADMIN_KEY, Service, serviceForTests } from "../../support/service.ts";
import { callerWith, mint, NOTES, OWN_ROWS, succeed } from "./callers.ts";

const service = serviceForTests();
const newFolder = scratchFolders();

async function database(schema = NOTES) {
  const db = await service.create(schema);
  const { name, version } = await succeed(service, "GET", db);
  const file = await service.download(db);
  return {
    db,
    name,
    version,
    bob: await mint(service, db, { access: "write", claims: { sub: "bob" } }),
    anyone: callerWith(service, db),
    run: (sql: string) => service.rows(db, sql),
    guard: (table: string, policy: unknown = OWN_ROWS) => succeed(service, "PUT", `${db}/policies/${table}`, policy),
    patch: (settings: unknown) => succeed(service, "PATCH", db, settings),
    facts: () => succeed(service, "GET", db),
    restore: (to = version) => succeed(service, "POST", `${db}/restore`, { version: to }),
    upload: () => succeed(service, "PUT", `${db}/file`, file),
    async uploadInParts() {
      const { id } = await succeed(service, "POST", `${db}/uploads`);
      await succeed(service, "PUT", `${db}/uploads/${id}?offset=0`, file);
      return succeed(service, "PUT", `${db}/file?upload=${id}&size=${file.length}`);
    },
  };
}

function closedIn(facts: { closed?: { table: string; to: string }[] }) {
  return (facts.closed ?? []).map(({ table, to }) => `${table} to ${to}`);
}

const RENAME = "ALTER TABLE notes RENAME TO memos";
const DRAFTS =
  "CREATE TABLE drafts(id INTEGER PRIMARY KEY, owner TEXT, body TEXT); INSERT INTO drafts VALUES (7, 'ann', '')";
const SWAP = "ALTER TABLE notes RENAME TO t; ALTER TABLE drafts RENAME TO notes; ALTER TABLE t RENAME TO drafts";
const TEAMS = `CREATE TABLE docs(id, team); INSERT INTO docs VALUES (1, 'a'), (2, 'b');
  CREATE TABLE members(who); INSERT INTO members VALUES ('bob')`;
const BY_TEAM = { using: "team IN (SELECT team FROM members WHERE who = auth('sub'))" };

describe.each(["restore", "upload", "uploadInParts"] as const)("going back by %s", (back) => {
  test("to before a rename closes the table, and tells the owner and the caller why", async () => {
    const t = await database(`${NOTES}; CREATE VIEW bodies AS SELECT body FROM notes`);
    await t.run(RENAME);
    await t.guard("memos");
    expect((await t[back]()).closed).toMatchObject([
      {
        table: "notes",
        to: "tokens",
        reason: expect.stringContaining('"memos"'),
        hint: expect.stringContaining("reopen"),
      },
    ]);
    for (const sql of [
      "SELECT * FROM notes",
      "SELECT * FROM bodies",
      "DELETE FROM notes",
      "INSERT INTO notes(id) VALUES (5)",
    ]) {
      expect(await t.bob.call("POST", "/sql", { sql })).toMatchObject({
        status: 403,
        body: { message: expect.stringContaining("notes is closed until an owner reopens it") },
      });
    }
    expect((await t.bob.call("GET", "/rest/notes")).body.message).toContain("is closed");
    expect((await t.bob.send("GET", "/export?table=notes")).status).toBe(403);
    expect((await t.bob.call("GET", "")).body.closed).toBeUndefined();
    expect(await t.bob.query("SELECT * FROM colours")).toEqual([["red"]]);
    await t.guard("notes");
    expect(await t.bob.query("SELECT id FROM notes")).toEqual([[2]]);
    expect(closedIn(await t.facts())).toEqual([]);
  });

  test("to before a policy was tightened under a new name does not bring back the looser one", async () => {
    const t = await database();
    await t.guard("notes", { using: "1" });
    await t.run(RENAME);
    await t.guard("memos");
    expect(closedIn(await t[back]())).toEqual(["notes to tokens"]);
    expect(await t.bob.query("SELECT id FROM notes")).toBe(403);
  });

  test("to before two tables with the same columns swapped names trusts neither policy nor grant", async () => {
    const t = await database(`${NOTES}; ${DRAFTS}`);
    await t.run(SWAP);
    await t.guard("drafts");
    await t.patch({ public: ["notes"] });
    expect(closedIn(await t[back]()).sort()).toEqual(["notes to grants", "notes to tokens"]);
    expect(await t.bob.query("SELECT id FROM notes")).toBe(403);
    expect((await t.anyone.call("GET", "/rest/notes")).body.message).toContain("is closed");
  });

  test("to when a granted view was the table behind it withholds the grants until an owner reopens it", async () => {
    const t = await database();
    await t.run("ALTER TABLE notes RENAME TO private; CREATE VIEW notes AS SELECT id FROM private");
    await t.patch({ public: ["notes"] });
    const listed = await mint(service, t.db, { access: "read", tables: ["notes"] });
    expect(closedIn(await t[back]())).toEqual(["notes to grants"]);
    expect([await listed.query("SELECT * FROM notes"), (await t.anyone.send("GET", "/rest/notes")).ok]).toEqual([
      403,
      false,
    ]);
    expect(await t.bob.query("SELECT id FROM notes")).toEqual([[1], [2]]);
    expect((await t.bob.call("PATCH", "", { reopen: ["notes"] })).status).toBe(403);
    expect(closedIn(await t.patch({ reopen: ["NOTES"] }))).toEqual([]);
    expect(await listed.query("SELECT id FROM notes")).toEqual([[1], [2]]);
  });

  test("to a wider definition of a public view withholds it", async () => {
    const t = await database(`${NOTES}; CREATE VIEW v AS SELECT * FROM notes; CREATE VIEW shown AS SELECT * FROM v`);
    await t.run("DROP VIEW v; CREATE VIEW v AS SELECT id FROM notes");
    await t.patch({ public: ["shown"] });
    expect(closedIn(await t[back]())).toEqual(["shown to grants"]);
  });

  test("to before a policy's column existed closes the table, even if the policy still compiles", async () => {
    const t = await database(`${NOTES}; ${TEAMS}`);
    await t.run("ALTER TABLE members ADD team DEFAULT 'b'; ALTER TABLE colours ADD owner");
    await t.guard("docs", BY_TEAM);
    await t.guard("colours");
    const { version } = await t.facts();
    expect(closedIn(await t[back]())).toEqual(["colours to tokens", "docs to tokens"]);
    expect([await t.bob.query("SELECT id FROM docs"), await t.bob.query("SELECT 1 FROM colours")]).toEqual([403, 403]);
    expect(closedIn(await t.restore(version))).toEqual([]);
    expect(await t.bob.query("SELECT id FROM docs")).toEqual([[2]]);
  });

  test("to before a policy's column took its name from another closes the table", async () => {
    const t = await database();
    await t.run("ALTER TABLE notes RENAME owner TO creator");
    await t.run("ALTER TABLE notes RENAME body TO owner");
    await t.guard("notes");
    expect(closedIn(await t[back]())).toEqual(["notes to tokens"]);
  });

  test.each([
    "DELETE FROM notes",
    "DROP TABLE colours",
    "DROP TABLE notes",
    "ALTER TABLE colours RENAME TO hues",
    `${RENAME}; ALTER TABLE memos ADD extra`,
    "CREATE TABLE n(name, more); INSERT INTO n SELECT name, 1 FROM colours; DROP TABLE colours; ALTER TABLE n RENAME TO colours",
  ])("to before %s closes nothing", async (sql) => {
    const t = await database();
    await t.guard("notes", { using: "notes.owner = auth('sub')" });
    await t.patch({ public: ["colours"] });
    await t.run(sql);
    expect(await t[back]()).not.toHaveProperty("closed");
    expect(await t.bob.query("SELECT id FROM notes")).toEqual([[2]]);
    expect((await t.anyone.call("GET", "/rest/colours")).body).toEqual([{ name: "red" }]);
  });
});

test("a rename in a migration or a libSQL batch is remembered, though nothing else of the table stays", async () => {
  const script = [
    RENAME,
    "ALTER TABLE memos RENAME owner TO a",
    "ALTER TABLE memos RENAME body TO b",
    "ALTER TABLE memos ADD c",
  ];
  for (const via of ["migration", "libsql"]) {
    const t = await database();
    const { token } = await mint(service, t.db, { access: "owner" });
    if (via === "libsql")
      await createClient({ url: `${service.url}${t.db}/`, authToken: token }).batch(script, "write");
    else await succeed(service, "POST", `${t.db}/migrations`, { migrations: [{ name: "m", sql: script.join(";") }] });
    await t.guard("memos", { using: "a = auth('sub')" });
    await t.run("DROP TABLE memos");
    await t.restore(0);
    expect(closedIn(await t.restore())).toEqual(["notes to tokens"]);
  }
});

test("a restore forward over a rename is checked too, and undoing a restore leaves the table as it was", async () => {
  const t = await database();
  await t.run(RENAME);
  const renamed = (await t.facts()).version;
  await t.restore();
  await t.guard("notes");
  const guarded = (await t.facts()).version;
  expect(closedIn(await t.restore(renamed))).toEqual(["memos to tokens"]);
  expect(closedIn(await t.restore(guarded))).toEqual([]);
  expect(await t.bob.query("SELECT id FROM notes")).toEqual([[2]]);
});

test("a closure follows a rename, and ends when the table is back under its policy's name", async () => {
  const t = await database();
  await t.run(RENAME);
  await t.guard("memos");
  await t.restore();
  await t.run("ALTER TABLE notes RENAME TO other");
  expect(await t.bob.query("SELECT id FROM other")).toBe(403);
  await t.run("ALTER TABLE other RENAME TO memos");
  expect(await t.bob.query("SELECT id FROM memos")).toEqual([[2]]);
});

test("renames and closures are remembered through a restart", async () => {
  const options = { script: "dist/server/worker.js", folder: newFolder(), port: 0, adminKey: ADMIN_KEY };
  const served = async (work: (server: Service) => Promise<unknown>) => {
    const { url, stop } = await startServer(options);
    await work(new Service(url)).finally(stop);
  };
  const db = "/db/test-1";
  await served(async (server) => server.rows(await server.create(NOTES), RENAME));
  await served(async (server) => {
    await succeed(server, "PUT", `${db}/policies/memos`, OWN_ROWS);
    await succeed(server, "POST", `${db}/restore`, { version: 1 });
  });
  await served(async (server) => {
    expect(await (await mint(server, db, { access: "read" })).query("SELECT * FROM notes")).toBe(403);
  });
});

test("a device gets no row of a closed table, and all of them once it is reopened", async () => {
  const t = await database();
  await t.run(RENAME);
  await t.guard("memos");
  await t.restore();
  const replica = await Replica.open({ url: service.url + t.db, token: t.bob.token as string });
  await replica.sync();
  expect(() => replica.db.prepare("SELECT * FROM notes")).toThrow("no such table");
  await t.patch({ reopen: ["notes"] });
  await replica.sync();
  expect(replica.db.prepare("SELECT id FROM notes").all()).toEqual([{ id: 1 }, { id: 2 }]);
  await replica.close();
});

test("an upload from another database is closed where it looks like a guarded table", async () => {
  const other = await service.create(`${NOTES}; ${RENAME}; CREATE TABLE prices(sku, cents)`);
  const t = await database();
  await t.guard("notes");
  expect(closedIn(await succeed(service, "PUT", `${t.db}/file`, await service.download(other)))).toEqual([
    "memos to tokens",
  ]);
  await t.patch({ reopen: ["memos"] });
  expect(await t.bob.query("SELECT id FROM memos")).toEqual([[1], [2]]);
});

test("a fork of a version from before a rename is closed, and so is a fork of that fork", async () => {
  const t = await database();
  await t.run(RENAME);
  await t.guard("memos");
  for (const [suffix, from] of [
    ["a", { db: t.name, version: t.version }],
    ["b", { db: `${t.name}-a` }],
  ]) {
    expect(closedIn(await succeed(service, "PUT", `${t.db}-${suffix}`, { from }))).toEqual(["notes to tokens"]);
    expect(await (await mint(service, `${t.db}-${suffix}`, { access: "read" })).query("SELECT * FROM notes")).toBe(403);
  }
  expect(closedIn(await t.facts())).toEqual([]);
});

test("a restore does not publish the dropped table whose name a public one has taken", async () => {
  const t = await database();
  await t.run("DROP TABLE colours");
  await t.run("CREATE TABLE colours(name TEXT)");
  await t.patch({ public: ["colours"] });
  expect(closedIn(await t.restore())).toEqual(["colours to grants"]);
  expect((await t.anyone.send("GET", "/rest/colours")).ok).toBe(false);
});

test.each([
  ["notes", ["colours to grants"]],
  ["colours_new", []],
  ["hues", []],
])("when %s replaces a public table, the closed names are %j", async (table, closed) => {
  const t = await database(`${NOTES}; CREATE TABLE colours_new(name, code); CREATE TABLE hues(name)`);
  await t.patch({ public: ["colours"] });
  await t.run(`DROP TABLE colours; ALTER TABLE ${table} RENAME TO colours`);
  expect(closedIn(await t.facts())).toEqual(closed);
  expect((await t.anyone.send("GET", "/rest/colours")).ok).toBe(closed.length === 0);
});

test.each([
  "CREATE TABLE memos AS SELECT * FROM notes; DROP TABLE notes",
  "CREATE TABLE n(a, b); INSERT INTO n SELECT owner, body FROM notes; DROP TABLE notes; ALTER TABLE n RENAME TO memos",
])("a rebuild under another name is closed: %s", async (sql) => {
  const [migrated, scripted, imported] = [await database(), await database(), await database()];
  for (const t of [migrated, scripted, imported]) await t.guard("notes");
  const report = await succeed(service, "POST", `${migrated.db}/migrations`, { migrations: [{ name: "m", sql }] });
  expect(JSON.stringify(report)).toContain("closed to tokens");
  await scripted.run(sql);
  await succeed(service, "POST", `${imported.db}/import?format=sql`, sql);
  for (const t of [migrated, scripted, imported]) expect(await t.bob.query("SELECT * FROM memos")).toBe(403);
});

test("no change of the schema makes a policy's column mean another table's", async () => {
  const t = await database(`${TEAMS}; ALTER TABLE members ADD team DEFAULT 'b'`);
  await t.guard("docs", BY_TEAM);
  expect((await service.sql(t.db, "ALTER TABLE members DROP team")).body.message).toContain(
    "a column of another table",
  );
  await t.run("DROP TABLE members");
  await t.run("CREATE TABLE members(who); INSERT INTO members VALUES ('bob')");
  expect(await t.bob.query("SELECT id FROM docs")).toBe(403);
  await t.run("ALTER TABLE members ADD team DEFAULT 'b'");
  expect(await t.bob.query("SELECT id FROM docs")).toEqual([[2]]);
});

test("a virtual table takes its grants through a rename, and neither a dropped table's grants nor its guarded name", async () => {
  const t = await database(`${NOTES}; CREATE VIRTUAL TABLE boxes USING rtree(id, a, b)`);
  await t.guard("notes");
  await t.patch({ public: ["boxes", "colours"] });
  await t.run("ALTER TABLE boxes RENAME TO areas; DROP TABLE colours; DROP TABLE notes");
  await t.run("CREATE VIRTUAL TABLE colours USING rtree(id, a, b); CREATE VIRTUAL TABLE notes USING rtree(id, a, b)");
  expect((await t.facts()).public).toEqual(["areas"]);
  expect(await t.bob.query("SELECT * FROM notes")).toBe(403);
  expect(closedIn(await t.restore())).toEqual([]);
});

describe.each(["restore", "upload"] as const)("undoing renames by %s", (back) => {
  const RULED = `${NOTES}; GRANT SELECT (id, body) ON notes TO PUBLIC; CREATE POLICY own ON notes USING (notes.owner = auth('sub'));
    CREATE POLICY any ON colours USING (EXISTS (SELECT 1 FROM notes n WHERE n.body NOTNULL))`;
  const COLUMNS = "ALTER TABLE notes RENAME body TO text; ALTER TABLE notes RENAME owner TO who";

  test.each([COLUMNS, RENAME, `${COLUMNS}; ${RENAME}; ALTER TABLE memos RENAME text TO words`])(
    "closes nothing after %s",
    async (sql) => {
      const t = await database(RULED);
      await t.run(sql);
      expect(closedIn(await t[back]())).toEqual([]);
      expect(await t.bob.query("SELECT body FROM notes")).toEqual([["of bob"]]);
    },
  );

  test.each([
    ["REVOKE SELECT (text) ON notes FROM PUBLIC", "SELECT (body) to PUBLIC"],
    ["ALTER POLICY own ON notes USING (who = 'x')", 'policy "own"'],
    ["CREATE POLICY live ON notes AS RESTRICTIVE USING (id > 1)", 'restrictive policy "live"'],
  ])("names the rule after %s", async (sql, rule) => {
    const t = await database(RULED);
    await t.run(`${COLUMNS}; ${sql}`);
    expect((await t[back]()).closed).toMatchObject([{ table: "notes", reason: expect.stringContaining(rule) }]);
  });
});

test.each([
  ["REVOKE ALL ON TABLES FROM", "REVOKE ALL ON FUNCTIONS FROM", 403],
  ["GRANT ALL ON TABLES TO", "GRANT ALL ON FUNCTIONS TO", 200],
])(
  "after a restore undoes the default privileges, new things are closed until %s PUBLIC",
  async (tables, functions, status) => {
    const t = await database("CREATE TABLE kept(a); GRANT ALL ON kept TO PUBLIC");
    const state = (...forms: string[]) =>
      t.run(forms.map((form) => `ALTER DEFAULT PRIVILEGES ${form} PUBLIC`).join(";"));
    const answers = async () => [
      (await t.bob.call("GET", "/rest/later")).status,
      (await t.bob.call("POST", "/rest/rpc/f", {})).status,
    ];
    await state("REVOKE ALL ON TABLES FROM", "REVOKE ALL ON FUNCTIONS FROM");
    await t.restore();
    await t.run("CREATE TABLE first(a); CREATE TABLE ruled(a); CREATE FUNCTION f() BEGIN SELECT 1; END");
    await t.run("GRANT SELECT ON ruled TO PUBLIC; ALTER TABLE first RENAME TO later");
    expect([await answers(), await t.bob.query("SELECT * FROM ruled")]).toEqual([[403, 403], []]);
    expect((await t.facts()).closed[0].reason).toContain("ALTER DEFAULT PRIVILEGES");
    await state(tables, functions);
    expect([await answers(), closedIn(await t.facts())]).toEqual([[status, status], []]);
  },
);
