import { createClient } from "@libsql/client";
import { expect, test } from "vitest";
import { HISTORY_TABLE } from "../../../engine/migrations/history.ts";
import { serviceForTests } from "../../support/service.ts";
import { callerWith, mint, NOTES, OWN_ROWS, succeed } from "./callers.ts";

const service = serviceForTests();

async function guardedNotes(more = "", policy: unknown = OWN_ROWS) {
  const db = await service.create(`${NOTES}; ${more}`);
  await succeed(service, "PUT", `${db}/policies/notes`, policy);
  const ann = await mint(service, db, { access: "write", tables: ["notes"], claims: { sub: "ann" } });
  const bob = await mint(service, db, { access: "write", claims: { sub: "bob" } });
  const policies = async () => (await succeed(service, "GET", `${db}/policies`)).policies;
  return { db, ann, bob, policies };
}

test("one policy holds on SQL, batches, REST and libSQL, and not for owners or the admin key", async () => {
  const { db, ann, bob } = await guardedNotes();
  const sql = "SELECT body FROM notes";
  expect(await service.rows(db, sql)).toHaveLength(2);
  expect(await (await mint(service, db, { access: "owner" })).query(sql)).toHaveLength(2);
  expect([await ann.query(sql), await bob.query(sql)]).toEqual([[["of ann"]], [["of bob"]]]);
  expect((await ann.call("POST", "/batch", { statements: [{ sql }] })).body.results[0].rows).toEqual([["of ann"]]);
  expect((await ann.call("GET", "/rest/notes?select=body")).body).toEqual([{ body: "of ann" }]);
  const client = createClient({ url: `${service.url}${db}/`, authToken: ann.token });
  expect((await client.execute(sql)).rows).toEqual([{ body: "of ann" }]);
  await expect(client.execute("UPDATE notes SET owner = 'bob'")).rejects.toThrow("row policy");
  expect(await ann.call("POST", "/sql", { sql: "REPLACE INTO notes VALUES (2, 'ann', '')" })).toMatchObject({
    status: 403,
    body: { code: "SQLITE_AUTH" },
  });
});

test("a new or removed policy binds the very next statement, in an open transaction too", async () => {
  const { db, bob, policies } = await guardedNotes();
  const sql = "SELECT id FROM notes";
  const open = await createClient({ url: `${service.url}${db}/`, authToken: bob.token }).transaction("deferred");
  expect((await open.execute(sql)).rows).toEqual([{ id: 2 }]);
  await succeed(service, "PUT", `${db}/policies/NOTES`, { using: "id = 1", check: "0" });
  await expect(open.execute(sql)).rejects.toThrow("access rules changed");
  open.close();
  expect(await bob.query(sql)).toEqual([[1]]);
  expect(await policies()).toEqual([{ table: "notes", using: "id = 1", check: "0", problem: null }]);
  await succeed(service, "DELETE", `${db}/policies/notes`);
  expect(await bob.query(sql)).toEqual([[1], [2]]);
  expect((await service.call("GET", `${db}/policies/notes`)).status).toBe(404);
});

test.each([
  ["notes", { using: "ownr = 1" }, 400, "no such column: ownr"],
  ["notes", { using: '"ownr" = "ownr"' }, 400, "no such column"],
  ["notes", { using: "1", check: "owner = ?" }, 400, "parameters are not allowed"],
  ["notes", { using: "1; DROP TABLE notes" }, 400, "syntax error"],
  ["notes", { using: "1\0 AND 0" }, 400, "NUL"],
  ["notes", { using: "" }, 400, "incomplete input"],
  ["notes", { using: "(".repeat(50_000) }, 400, "does not compile"],
  ["notes", { check: "1" }, 400, '"using"'],
  ["all_notes", OWN_ROWS, 400, "is a view"],
  ["missing", OWN_ROWS, 404, '"missing"'],
])("bad policy %#: it is refused, and the old one stays", async (table, policy, status, fault) => {
  const { db, ann } = await guardedNotes("CREATE VIEW all_notes AS SELECT * FROM notes");
  const answer = await service.call("PUT", `${db}/policies/${table}`, policy);
  expect(answer).toMatchObject({ status, body: { message: expect.stringContaining(fault) } });
  expect(await ann.query("SELECT id FROM notes")).toEqual([[1]]);
});

test("a table whose name holds quotes, spaces and SQL has a policy, a grant and a public address", async () => {
  const name = `é "x'; DROP TABLE notes; --`;
  const quoted = `"${name.replaceAll('"', '""')}"`;
  const db = await service.create(`CREATE TABLE ${quoted}("a b"); INSERT INTO ${quoted} VALUES (1), (2)`);
  await succeed(service, "PUT", `${db}/policies/${encodeURIComponent(name)}`, { using: '"a b" = 2' });
  const caller = await mint(service, db, { access: "read", tables: [name] });
  expect(await caller.query(`SELECT * FROM ${quoted}`)).toEqual([[2]]);
  expect(await caller.query("SELECT name FROM sqlite_schema")).toEqual([[name]]);
  await succeed(service, "PATCH", db, { public: [name] });
  expect((await callerWith(service, db).call("GET", `/rest/${encodeURIComponent(name)}`)).body).toEqual([{ "a b": 2 }]);
});

const BY_TEAM = { using: "notes.owner IN (SELECT teams.mate FROM teams WHERE head = auth('sub'))" };
const TEAMS = "CREATE TABLE teams(head, mate); INSERT INTO teams VALUES ('ann', 'bob')";

test("policies and grants follow the renaming of tables and columns", async () => {
  const { db, ann, policies } = await guardedNotes(TEAMS, BY_TEAM);
  await succeed(service, "PATCH", db, { public: ["colours"] });
  await service.rows(db, "ALTER TABLE notes RENAME TO memos; ALTER TABLE memos RENAME owner TO author");
  await service.rows(db, "ALTER TABLE teams RENAME TO crews; ALTER TABLE crews RENAME head TO lead");
  await service.rows(db, "ALTER TABLE colours RENAME TO hues");
  expect(await ann.query("SELECT id FROM memos")).toEqual([[2]]);
  expect(await policies()).toMatchObject([
    { table: "memos", using: `"memos".author IN (SELECT "crews".mate FROM "crews" WHERE lead = auth('sub'))` },
    { table: "notes", ...BY_TEAM, problem: expect.stringContaining("no such table") },
  ]);
  expect((await succeed(service, "GET", db)).public).toEqual(["hues"]);
});

test("two tables that swap names swap their grants", async () => {
  const { db, ann } = await guardedNotes();
  await service.rows(
    db,
    "ALTER TABLE notes RENAME TO t; ALTER TABLE colours RENAME TO notes; ALTER TABLE t RENAME TO colours",
  );
  expect([await ann.query("SELECT id FROM colours"), await ann.query("SELECT 1 FROM notes")]).toEqual([[[1]], 403]);
});

test.each([
  "ALTER TABLE notes RENAME owner TO author; SELECT missing",
  "BEGIN; ALTER TABLE notes RENAME TO memos; ROLLBACK",
  "CREATE TABLE a(a); SAVEPOINT s; ALTER TABLE notes RENAME owner TO author; ROLLBACK TO s; CREATE TABLE b(b)",
  "CREATE TEMP TABLE notes(owner); ALTER TABLE notes RENAME owner TO author; ALTER TABLE notes RENAME TO memos",
  "CREATE TABLE n(id, owner, body); INSERT INTO n SELECT * FROM notes; DROP TABLE notes; ALTER TABLE n RENAME TO notes",
  `CREATE TEMP TABLE n AS SELECT * FROM notes; DROP TABLE notes;
   CREATE TABLE notes(id, owner, body); INSERT INTO notes SELECT * FROM n`,
  "ALTER TABLE notes RENAME TO old; CREATE TABLE notes AS SELECT * FROM old; DROP TABLE old",
  "ALTER TABLE teams RENAME TO old; CREATE TABLE teams AS SELECT * FROM old; DROP TABLE old",
])("the rules are as before after %s", async (sql) => {
  const { db, ann, policies } = await guardedNotes(TEAMS, BY_TEAM);
  const before = await policies();
  expect((await service.sql(db, sql)).status).toBe(sql.includes("missing") ? 400 : 200);
  expect(await policies()).toEqual(before);
  expect(await ann.query("SELECT id FROM notes")).toEqual([[2]]);
});

test("a later table of a dropped one's name is bound by its policy, and has none of its grants", async () => {
  const { db, ann, bob } = await guardedNotes();
  await succeed(service, "PATCH", db, { public: ["colours"] });
  await service.rows(db, "DROP TABLE notes; DROP TABLE colours");
  await service.rows(db, NOTES);
  expect([await ann.query("SELECT id FROM notes"), await bob.query("SELECT id FROM notes")]).toEqual([403, [[2]]]);
  expect((await callerWith(service, db).call("GET", "/rest/colours")).status).toBe(401);
});

test("a file from before a rename or a drop comes back under the rules that it had", async () => {
  const { db, ann } = await guardedNotes();
  const file = await service.download(db);
  for (const sql of ["ALTER TABLE notes RENAME TO memos", "DROP TABLE notes"]) {
    await service.rows(db, sql);
    await succeed(service, "PUT", `${db}/file`, file);
    expect(await ann.query("SELECT id FROM notes")).toEqual([[1]]);
  }
});

test("a column that a policy reads cannot be dropped, and a policy that loses a table closes its own", async () => {
  const { db, ann, policies } = await guardedNotes(TEAMS, BY_TEAM);
  expect((await service.sql(db, "ALTER TABLE teams DROP head")).body.message).toBe(
    "error in the row policy of notes after drop column: no such column: head",
  );
  await service.rows(db, "DROP TABLE teams");
  expect(await ann.query("SELECT id FROM notes")).toBe(403);
  expect(await policies()).toMatchObject([{ problem: expect.stringContaining("no such table: main.teams") }]);
});

test("an import that updates rows changes only those that the policy allows", async () => {
  const { db, ann } = await guardedNotes();
  const update = (row: unknown) => ann.call("POST", "/import?table=notes&format=json&conflict=update", [row]);
  expect((await update({ id: 1, body: "new" })).body).toMatchObject({ rows: 1, updated: 1 });
  expect((await update({ id: 2, owner: "ann", body: "taken" })).status).toBe(409);
  expect((await update({ id: 1, owner: "bob" })).status).toBe(403);
  expect((await service.rows(db, "SELECT owner, body FROM notes")).flat()).toEqual(["ann", "new", "bob", "of bob"]);
});

test("an imported script cannot turn a policy's quoted column into a string", async () => {
  const { db } = await guardedNotes("", { using: `"body" <> 'secret'` });
  const answer = await service.call("POST", `${db}/import?format=sql`, "ALTER TABLE notes DROP body");
  expect(answer.body.message).toContain("error in the row policy of notes after drop column");
});

const REBUILD = (columns: string) => `
  PRAGMA foreign_keys=OFF;--> statement-breakpoint
  CREATE TABLE __new_notes(id INTEGER PRIMARY KEY, ${columns});--> statement-breakpoint
  INSERT INTO __new_notes(id, ${columns}) SELECT id, ${columns} FROM notes;--> statement-breakpoint
  DROP TABLE notes;--> statement-breakpoint
  ALTER TABLE __new_notes RENAME TO notes;--> statement-breakpoint
  PRAGMA foreign_keys=ON;`;

test.each([
  [REBUILD("owner, body"), false, 200],
  ["ALTER TABLE notes ALTER COLUMN owner TYPE BLOB", false, 200],
  ["ALTER TABLE notes RENAME owner TO author", true, 200],
  [REBUILD("body"), false, 400],
])("migration %#: the rules come through, or it is refused", async (sql, dryRun, status) => {
  const { db, ann, policies } = await guardedNotes();
  const before = await policies();
  const answer = await service.call("POST", `${db}/migrations`, { migrations: [{ name: "change", sql }], dryRun });
  expect(answer.status, JSON.stringify(answer.body)).toBe(status);
  expect(await policies()).toEqual(before);
  expect(await ann.query("SELECT id FROM notes")).toEqual([[1]]);
});

test("a write token cannot switch off foreign keys or edit the history by way of a migration", async () => {
  const { db, bob } = await guardedNotes("CREATE TABLE pins(note REFERENCES notes); INSERT INTO pins VALUES (2)");
  await succeed(service, "POST", `${db}/migrations`, { migrations: [{ name: "first", sql: "CREATE TABLE t(a)" }] });
  // What libSQL's `migrate()` sends. That method leaves a refusal of its first step as an unhandled rejection.
  const script = ["PRAGMA foreign_keys=off", "BEGIN DEFERRED", "DELETE FROM notes", "COMMIT"];
  const batch = { steps: script.map((sql) => ({ stmt: { sql } })) };
  const { body } = await bob.call("POST", "/v2/pipeline", { requests: [{ type: "batch", batch }, { type: "close" }] });
  expect(body.results[0].response.result.step_errors[0]).toMatchObject({ code: "SQLITE_AUTH" });
  expect(await service.rows(db, "SELECT count(*) FROM notes")).toEqual([[2]]);
  expect(await bob.query(`DELETE FROM ${HISTORY_TABLE}`)).toBe(403);
});

test("a restore to before a rename, and a fork, are as guarded as the original", async () => {
  const { db, ann } = await guardedNotes();
  const { name, version } = await succeed(service, "GET", db);
  await succeed(service, "PUT", `${db}-fork`, { from: { db: name } });
  const reader = await mint(service, `${db}-fork`, { access: "read", claims: { sub: "bob" } });
  expect(await reader.query("SELECT id FROM notes")).toEqual([[2]]);
  expect(await callerWith(service, `${db}-fork`, ann.token).query("SELECT 1")).toBe(403);
  await service.rows(db, "ALTER TABLE notes RENAME TO memos");
  await succeed(service, "POST", `${db}/restore`, { version });
  expect(await ann.query("SELECT id FROM notes")).toEqual([[1]]);
});
