import { DatabaseSync } from "node:sqlite";
import { createClient } from "@libsql/client";
import { describe, expect, test } from "vitest";
import { device, refusalCodes } from "../../client/replica/devices.ts";
import { serviceForTests } from "../../support/service.ts";
import { sqliteFile } from "../../support/sqlite-file.ts";
import { clientOf, FIRST, reaches } from "../fleet/fleet.ts";
import { callerWith, mint, succeed } from "./callers.ts";
import { HELPDESK, HELPDESK_ROWS } from "./helpdesk.ts";

const service = serviceForTests("test/worker/limits/sql-route-worker.ts");
const HIDDEN = /hush|triage|deleted_at|audit/;

const customerOf = (db: string, sub = "ann") =>
  mint(service, db, { access: "write", claims: { sub, role: "customer" } });

async function helpdesk() {
  const db = await service.create(`${HELPDESK} ${HELPDESK_ROWS}`);
  const all = ["labels", "tickets", "comments", "audit"].map((table) => ({ sql: `SELECT * FROM ${table}` }));
  const state = async () =>
    (await succeed(service, "POST", `${db}/batch`, { statements: all })).results.map(({ rows }) => rows);
  return { db, ann: await customerOf(db), state };
}

type Customer = Awaited<ReturnType<typeof customerOf>>;

async function answerOf(response: Promise<Response>) {
  const answer = await response;
  return { isRefused: answer.status === 403, text: await answer.text() };
}

const SQL_ROUTES: Record<string, (db: string, ann: Customer, sql: string) => ReturnType<typeof answerOf>> = {
  sql: (_, ann, sql) => answerOf(ann.send("POST", "/sql", { sql })),
  batch: (_, ann, sql) => answerOf(ann.send("POST", "/batch", { statements: [{ sql }] })),
  "a script's import": (_, ann, sql) =>
    answerOf(ann.send("POST", "/import?format=sql", new TextEncoder().encode(`${sql};`))),
  "a Worker's own route": (_, ann, sql) => answerOf(ann.send("POST", "/app/write", [sql])),
  libSQL: (db, ann, sql) =>
    createClient({ url: `${service.url}${db}/`, authToken: ann.token })
      .execute(sql)
      .then(
        ({ rows }) => ({ isRefused: false, text: JSON.stringify(rows) }),
        (error) => ({ isRefused: /SQLITE_AUTH/.test(error.code), text: error.message }),
      ),
};

const REFUSED = [
  "SELECT * FROM tickets",
  "SELECT id FROM tickets ORDER BY triage",
  "SELECT count(*) FROM audit",
  "INSERT INTO labels(name) VALUES ('mine')",
  "INSERT INTO tickets(title, requester) VALUES ('x', 'bob')",
  "INSERT INTO tickets(title) VALUES ('x') RETURNING triage",
  "INSERT INTO tickets(id, title) VALUES (2, 'x') ON CONFLICT (id) DO UPDATE SET title = title || 'x'",
  "INSERT INTO tickets(id, title) VALUES (9223372036854775807, 'x')",
  "REPLACE INTO tickets(id, title) VALUES (1, 'x')",
  "INSERT INTO comments(ticket, body) VALUES (2, 'on the ticket of bob')",
  "REPLACE INTO comments(id, ticket, body) VALUES (1, 1, 'taken over')",
  "INSERT INTO comments(id, ticket) VALUES (1, 1) ON CONFLICT DO UPDATE SET author = 'ann'",
  "UPDATE tickets SET status = 'closed'",
  "UPDATE tickets SET title = triage",
  "DELETE FROM tickets",
  "INSERT INTO audit(what) VALUES ('forged')",
  "DELETE FROM audit",
  "GRANT ALL ON audit TO customer",
];

const IDLE = [
  "SELECT id, title FROM tickets",
  "SELECT body FROM comments",
  "SELECT name, sql FROM sqlite_schema",
  "SELECT * FROM pragma_table_xinfo('tickets')",
  "DELETE FROM labels",
  "UPDATE labels SET name = 'x'",
  "UPDATE comments SET author = 'ann' RETURNING body",
  "DELETE FROM comments",
  "UPDATE tickets SET title = 'x' WHERE id IN (2, 3) RETURNING title",
];

test.each(Object.keys(SQL_ROUTES))("no command gets round the rules through %s", async (route) => {
  const { db, ann, state } = await helpdesk();
  const before = await state();
  for (const sql of [...REFUSED, ...IDLE]) {
    const { isRefused, text } = await SQL_ROUTES[route](db, ann, sql);
    expect(isRefused, `${sql}: ${text}`).toBe(REFUSED.includes(sql));
    expect(text, sql).not.toMatch(isRefused ? /hush/ : HIDDEN);
  }
  expect(await state()).toEqual(before);
  await SQL_ROUTES[route](db, ann, "UPDATE tickets SET title = 'jam' WHERE id = 1");
  expect((await state())[3].at(-1)).toEqual([2, 1, "ann", "hush: was printer"]);
});

describe("REST", () => {
  const TICKET = { id: 1, requester: "ann", title: "printer", status: "open", opened: expect.any(String) };

  test("select=* gives the columns that the caller may read, in embeddings and after writes too", async () => {
    const { db, ann } = await helpdesk();
    const get = async (path: string) => (await ann.call("GET", `/rest/${path}`)).body;
    expect(await get("tickets?id=eq.1")).toEqual([TICKET]);
    expect(await get("comments?select=body,tickets(*)")).toEqual([{ body: "on it", tickets: TICKET }]);
    expect(await get("tickets?select=id&order=opened.desc&limit=2")).toEqual([{ id: 4 }, { id: 1 }]);
    expect(await get("tickets?select=id")).toEqual([{ id: 1 }, { id: 4 }]);
    const posted = await ann.send("POST", "/rest/tickets", { title: "printer" }, { prefer: "return=representation" });
    expect(await posted.json()).toEqual([{ ...TICKET, id: 5 }]);
    await service.rows(db, "REVOKE SELECT (id) ON tickets FROM customer");
    expect(await get("tickets?select=title&order=opened&limit=2")).toEqual([{ title: "printer" }, { title: "screen" }]);
  });

  test.each([
    ["GET", "tickets?select=triage", undefined, 403],
    ["GET", "tickets?triage=like.h*", undefined, 403],
    ["GET", "tickets?or=(id.eq.0,triage.gt.a)", undefined, 403],
    ["GET", "tickets?order=triage", undefined, 403],
    ["GET", "tickets?select=triage.max()", undefined, 403],
    ["GET", "comments?select=tickets(triage)", undefined, 403],
    ["GET", "comments?select=tickets!inner()&tickets.triage=eq.x", undefined, 403],
    ["GET", "tickets?select=labels(name)", undefined, 400],
    ["GET", "labels?select=tickets(id)", undefined, 400],
    ["GET", "tickets?select=triag", undefined, 400],
    ["GET", "audit", undefined, 403],
    ["GET", "audi", undefined, 403],
    ["GET", "_cf_quire_schema", undefined, 403],
    ["POST", "labels", { name: "x" }, 403],
    ["POST", "tickets", { title: "x", status: "closed" }, 403],
    ["POST", "tickets?select=triage", { title: "x" }, 403],
    ["POST", "tickets", { title: null }, 400],
    ["PUT", "comments?id=eq.1", { id: 1, ticket: 1, author: "ann" }, 403],
    ["PATCH", "tickets?id=eq.1", { status: "closed" }, 403],
    ["PATCH", "tickets?triage=eq.x", { title: "x" }, 403],
    ["PATCH", "comments?id=eq.1", { author: "ann" }, 204],
    ["DELETE", "labels?id=eq.1", undefined, 204],
    ["DELETE", "tickets?id=eq.1", undefined, 403],
  ])("%s %s %j changes nothing and shows nothing", async (method, path, body, status) => {
    const { ann, state } = await helpdesk();
    const before = await state();
    const answer = await ann.send(method, `/rest/${path}`, body);
    const text = await answer.text();
    expect(answer.status, text).toBe(status);
    expect(text).not.toMatch(HIDDEN.test(path) ? /hush/ : HIDDEN);
    expect(await state()).toEqual(before);
  });

  test("OpenAPI describes only what is granted", async () => {
    const { ann } = await helpdesk();
    const { body } = await ann.call("GET", "/rest/");
    expect(JSON.stringify(body)).not.toMatch(HIDDEN);
    const [, methods] = Object.entries(body.paths).find(([path]) => path.endsWith("/tickets"));
    expect(Object.keys(methods)).toEqual(["get", "head", "post", "put", "patch"]);
  });

  test("a caller without credentials has the role anon, and still needs the table to be public", async () => {
    const { db } = await helpdesk();
    const get = (path: string) => callerWith(service, db).call("GET", `/rest/${path}`);
    await service.rows(
      db,
      `GRANT SELECT (title) ON tickets TO anon; CREATE POLICY faq ON tickets TO anon USING (id = 1);
      CREATE TABLE hours(day); INSERT INTO hours VALUES ('Monday')`,
    );
    expect((await get("tickets")).status).toBe(401);
    await succeed(service, "PATCH", db, { public: ["tickets", "hours", "audit"] });
    expect([(await get("tickets")).body, (await get("hours")).body]).toEqual([
      [{ title: "printer" }],
      [{ day: "Monday" }],
    ]);
    expect((await get("audit")).status).toBeGreaterThanOrEqual(401);
    expect(await (await mint(service, db, { access: "read" })).query("SELECT title FROM tickets")).toBe(403);
  });
});

test("exports and imports keep to the granted columns", async () => {
  const { ann } = await helpdesk();
  const csv = await (await ann.send("GET", "/export?table=tickets")).text();
  expect(csv.split(/\r?\n/).slice(0, 2)).toEqual([
    "id,requester,title,status,opened",
    "1,ann,printer,open,2020-01-01 00:00:00",
  ]);
  expect((await ann.send("POST", "/export", { sql: "SELECT triage FROM tickets" })).status).toBe(403);
  expect((await ann.send("GET", "/export?table=audit")).status).toBe(403);
  const load = (query: string, text: string) =>
    ann.call("POST", `/import?format=csv&${query}`, new TextEncoder().encode(text));
  expect((await load("table=tickets", "title\nmouse\n")).body.rows).toBe(1);
  for (const [query, text, status] of [
    ["table=tickets", "title,status\nx,closed\n", 403],
    ["table=tickets", "title,other\nx,y\n", 400],
    ["table=tickets&conflict=replace", "id,title\n1,x\n", 403],
    ["table=tickets&conflict=update", "id,title\n2,x\n", 409],
    ["table=audit", "other\nx\n", 403],
  ] as const) {
    const answer = await load(query, text);
    expect(answer.status, JSON.stringify(answer.body)).toBe(status);
    expect(JSON.stringify(answer.body)).not.toMatch(/hush|triage|who/);
  }
});

test("a device gets the granted columns of the visible rows, pushes within its grants, and follows the rules", async () => {
  const { db, ann, state } = await helpdesk();
  const phone = await device(service, db, { token: ann.token });
  expect(phone.rows("SELECT * FROM tickets WHERE id = 1")).toEqual([
    [1, "ann", "printer", "open", "2020-01-01 00:00:00"],
  ]);
  phone.db.exec("INSERT INTO tickets(title) VALUES ('mouse'); UPDATE tickets SET title = 'jam' WHERE id = 1");
  expect(await refusalCodes(phone)).toEqual([]);
  expect((await state())[1].at(-1)).toEqual([5, "ann", "mouse", "open", expect.any(String), null, "hush: new", null]);
  for (const [sql, code] of [
    ["UPDATE tickets SET status = 'closed' WHERE id = 4", "SQLITE_AUTH"],
    ["INSERT INTO tickets(title, requester) VALUES ('x', 'bob')", "SQLITE_AUTH"],
    ["DELETE FROM labels", "ignored"],
    ["UPDATE comments SET author = 'ann'", "ignored"],
  ]) {
    phone.db.exec(sql);
    expect(await refusalCodes(phone), sql).toEqual([code]);
  }
  await service.rows(db, "DELETE FROM tickets WHERE id = 2; UPDATE tickets SET deleted_at = 'now' WHERE id = 1");
  await phone.sync();
  expect([phone.rows("SELECT id FROM tickets").flat(), phone.rows("SELECT id FROM comments")]).toEqual([[4, 5], []]);
  expect(phone.answers.join()).not.toMatch(HIDDEN);
  await service.rows(db, "ALTER POLICY own ON tickets USING (id = 4)");
  await phone.sync();
  expect(phone.rows("SELECT id FROM tickets")).toEqual([[4]]);
  await service.rows(db, "REVOKE SELECT (title) ON tickets FROM customer; REVOKE ALL ON labels FROM PUBLIC");
  await phone.sync();
  expect(phone.rows("SELECT * FROM tickets")).toEqual([[4, "ann", "open", "2020-01-01 00:00:00"]]);
  expect(() => phone.rows("SELECT * FROM labels")).toThrow("no such table");
  await service.rows(db, "GRANT SELECT ON tickets TO customer");
  await phone.sync();
  expect(phone.rows("SELECT title, triage FROM tickets")).toEqual([["screen", "hush: a"]]);
});

test("one migration rolls the helpdesk out over 50 tenants, and no new table is ever open", {
  timeout: 120_000,
}, async () => {
  const client = clientOf(service.url);
  const schema = client.schema("desk");
  await schema.post([FIRST]);
  const customers: Customer[] = [];
  for (let number = 0; number < 50; number++) {
    await client.database(`desk${number}`).create({ schema: "desk" });
    customers.push(await customerOf(`/db/desk${number}`));
  }
  // A table is either not there yet, or guarded.
  const seen = new Set<string>();
  const probeAll = () =>
    Promise.all(
      customers.map(async (ann) => {
        for (const table of ["audit", "comments"])
          seen.add(`${table} ${JSON.stringify(await ann.query(`SELECT id FROM ${table}`))}`);
      }),
    );
  await probeAll();
  const before = await succeed(service, "GET", "/db/desk0");
  await schema.post([FIRST, { name: "0001_helpdesk", sql: `${HELPDESK} ${HELPDESK_ROWS}` }]);
  while ((await schema.progress()).state !== "finished") await probeAll();
  await reaches(schema, "finished", 50, 0, 0);
  await probeAll();
  expect([...seen].sort()).toEqual(["audit 400", "audit 403", "comments 400", "comments [[1]]"]);
  expect((await succeed(service, "GET", "/db/desk0")).version).toBe(before.version + 1);
});

describe("rules in the file", () => {
  const expectGuarded = async (db: string) => {
    const ann = await customerOf(db);
    expect([await ann.query("SELECT id FROM tickets"), await ann.query("SELECT triage FROM tickets")]).toEqual([
      [[1], [4]],
      403,
    ]);
    expect((await succeed(service, "GET", db)).closed).toBeUndefined();
  };

  test("go with a download, a dump and a fork", async () => {
    const { db } = await helpdesk();
    const [uploaded, imported] = [await service.create(), await service.create()];
    await succeed(service, "PUT", `${uploaded}/file`, await service.download(db));
    const dump = await (await service.fetch("GET", `${db}/dump`)).text();
    const sqlite = new DatabaseSync(":memory:");
    sqlite.function("auth", (_name) => null);
    sqlite.exec(dump);
    await succeed(service, "POST", `${imported}/import?format=sql`, new TextEncoder().encode(dump));
    await succeed(service, "PUT", "/db/forked", { from: { db: db.slice(4) } });
    for (const copy of [uploaded, imported, "/db/forked"]) await expectGuarded(copy);
  });

  const TABLE =
    "CREATE TABLE notes(id INTEGER PRIMARY KEY, who, secret); INSERT INTO notes VALUES (1, 'ann', 'a'), (2, 'bob', 'b')";
  const OWN = "CREATE POLICY own ON notes USING (who = auth('sub'))";
  const versionOf = async (db: string) => (await succeed(service, "GET", db)).version;

  test.each([
    ["", OWN],
    ["CREATE POLICY own ON notes USING (true)", "ALTER POLICY own ON notes USING (id = 1)"],
    ["CREATE POLICY own ON notes USING (true)", "CREATE POLICY r ON notes AS RESTRICTIVE USING (id = 1)"],
    ["GRANT ALL ON notes TO PUBLIC", "REVOKE ALL ON notes FROM PUBLIC; GRANT SELECT (id) ON notes TO PUBLIC"],
    ["", "ALTER DEFAULT PRIVILEGES REVOKE ALL ON TABLES FROM PUBLIC"],
    ["", "ALTER TABLE notes RENAME TO memos; CREATE POLICY own ON memos USING (id = 1)"],
    ["", `${OWN}; DROP TABLE notes`],
  ])("a restore, an upload or a fork from %j to before %j closes the table", async (first, later) => {
    for (const way of ["restore", "upload", "fork"]) {
      let db = await service.create(`${TABLE}; ${first}`);
      const [version, file] = [await versionOf(db), await service.download(db)];
      await service.rows(db, later);
      if (way === "restore") await succeed(service, "POST", `${db}/restore`, { version });
      else if (way === "upload") await succeed(service, "PUT", `${db}/file`, file);
      else {
        await succeed(service, "PUT", `${db}-fork`, { from: { db: db.slice(4), version } });
        db = `${db}-fork`;
      }
      expect((await succeed(service, "GET", db)).closed, way).toMatchObject([{ table: "notes", to: "tokens" }]);
      expect(await (await customerOf(db)).query("SELECT id FROM notes"), way).toBe(403);
      await service.rows(db, later);
      expect((await succeed(service, "GET", db)).closed, way).toBeUndefined();
    }
  });

  test("a restore to rules that are as tight closes nothing", async () => {
    const { db } = await helpdesk();
    const version = await versionOf(db);
    await service.rows(
      db,
      "GRANT SELECT ON tickets TO PUBLIC; CREATE POLICY more ON tickets USING (true); DELETE FROM tickets",
    );
    await succeed(service, "POST", `${db}/restore`, { version });
    await expectGuarded(db);
  });

  test("a restore to before the table was made does not forget its rules", async () => {
    const db = await service.create("CREATE TABLE other(a)");
    const versions = [await versionOf(db)];
    for (const sql of [TABLE, OWN]) versions.push(await service.rows(db, sql).then(() => versionOf(db)));
    const ann = await customerOf(db);
    const seen: unknown[] = [];
    for (const version of versions) {
      await succeed(service, "POST", `${db}/restore`, { version });
      seen.push(await ann.query("SELECT id FROM notes"));
    }
    expect(seen).toEqual([400, 403, [[1]]]);
  });

  test("a table that SQLite has renamed away from its rules is closed", async () => {
    const rule = `INSERT INTO _cf_quire_schema VALUES ('policy', 'own', 'notes', '${OWN.replaceAll("'", "''")}')`;
    const file = sqliteFile(
      `${TABLE}; CREATE TABLE _cf_quire_schema(type, name, tbl_name, sql); ${rule}; ALTER TABLE notes RENAME TO memos`,
    );
    const db = await service.create();
    await succeed(service, "PUT", `${db}/file`, file);
    expect(await (await customerOf(db)).query("SELECT id FROM memos")).toBe(403);
  });
});

test("what a policy route answers can be sent back, and its policy holds beside those in SQL", async () => {
  const { db, ann } = await helpdesk();
  const answer = await succeed(service, "PUT", `${db}/policies/tickets`, { using: "id IN (2, 4)" });
  expect(await succeed(service, "PUT", `${db}/policies/tickets`, answer)).toEqual(answer);
  expect(await ann.query("SELECT id FROM tickets")).toEqual([[4]]);
  const { policies, statements } = await succeed(service, "GET", `${db}/policies`);
  expect(policies).toEqual([answer]);
  expect(statements).toContainEqual({ type: "grant", table: "audit", sql: 'GRANT SELECT ON TABLE "audit" TO "admin"' });
});
