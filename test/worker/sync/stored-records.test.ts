// The records beside the file must neither grow until they block a commit, nor outlast the refusal of their request.
import { expect, onTestFinished, test } from "vitest";
import { device, NOTES } from "../../client/replica/devices.ts";
import { AUTHORIZATION, serviceForTests } from "../../support/service.ts";
import { mint, succeed } from "../access/callers.ts";
import { wideSchema } from "./wide-schema.ts";

const service = serviceForTests("test/client/replica/inspected-worker.ts", { maxResultBytes: 50_000 });
const forgetful = serviceForTests("test/client/replica/inspected-worker.ts", { retentionMilliseconds: 1 });

/** The length of each stored row of a record, by its key. */
const lengths = (db: string, on = service): Promise<Record<string, number>> => succeed(on, "GET", `${db}?lengths`);
const total = async (db: string) => Object.values(await lengths(db)).reduce((sum, length) => sum + length, 0);
const version = async (db: string) => (await succeed(service, "GET", db)).version;

async function deviceOn(db: string, options = {}, on = service) {
  const replica = await device(on, db, options);
  onTestFinished(() => replica.close());
  return replica;
}

test("a schema of 600 tables syncs, changes and is restored, and each change stores only what it changed", async () => {
  const db = await service.create(`${wideSchema(600)}; INSERT INTO t599(id) VALUES (1)`);
  const reader = await deviceOn(db, { token: (await mint(service, db, { access: "read" })).token });
  expect(reader.rows("SELECT id FROM t599")).toEqual([[1]]);
  const writer = await deviceOn(db);
  const [first, stored] = [await version(db), await total(db)];
  expect(stored).toBeGreaterThan(600_000);

  writer.db.exec("UPDATE t599 SET column_number_0 = 'queued'");
  const changes = ["ALTER TABLE t599 RENAME TO last", "ALTER TABLE last RENAME column_number_0 TO label"];
  for (const sql of [...changes, "CREATE TABLE extra(a)", "DROP TABLE t0"]) await service.rows(db, sql);
  expect((await total(db)) - stored).toBeLessThan(10_000);
  expect(await writer.sync()).toEqual({ pushed: 1, refused: [] });
  await reader.sync();
  expect(reader.rows("SELECT label FROM last")).toEqual([["queued"]]);

  writer.db.exec("UPDATE last SET label = 'after the restore'");
  await succeed(service, "POST", `${db}/restore`, { version: first });
  expect(await writer.sync()).toEqual({ pushed: 1, refused: [] });
  expect(await service.rows(db, "SELECT column_number_0 FROM t599")).toEqual([["after the restore"]]);
  expect(writer.rows("SELECT count(*) FROM t0")).toEqual([[0]]);
});

test("one transaction makes 600 tables in a synced database, and swaps the names of two", async () => {
  const db = await service.create("CREATE TABLE a(x); CREATE TABLE b(x)");
  const replica = await deviceOn(db);
  replica.db.exec("INSERT INTO a VALUES ('of a')");
  const swap = "ALTER TABLE a RENAME TO c; ALTER TABLE b RENAME TO a; ALTER TABLE c RENAME TO b";
  await service.rows(db, `${wideSchema(600)}; ${swap}`);
  expect(await replica.sync()).toEqual({ pushed: 1, refused: [] });
  const counts = "SELECT (SELECT count(*) FROM a), (SELECT x FROM b), (SELECT count(*) FROM t599)";
  expect(replica.rows(counts)).toEqual([[0, "of a", 0]]);
});

test("the records of old schemas go once the history has forgotten them", async () => {
  const db = await forgetful.create("CREATE TABLE t0(a)");
  const replica = await deviceOn(db, {}, forgetful);
  replica.db.exec("INSERT INTO t0 VALUES (1)");
  for (let at = 0; at < 130; at++) {
    await forgetful.rows(db, `ALTER TABLE t${at} RENAME TO t${at + 1}`);
    await succeed(forgetful, "GET", `${db}/history`);
  }
  const kept = Object.keys(await lengths(db, forgetful)).filter((key) => key.startsWith("sync/ids"));
  expect(kept).toHaveLength(101);
  await replica.sync();
  expect(replica.rows("SELECT a FROM t130")).toEqual([[1]]);
});

test("long names in one commit's entry of the log, or in a guarded table's rules, do not block it", async () => {
  const db = await service.create(NOTES);
  await succeed(service, "PUT", `${db}/policies/notes`, { using: "owner = auth('sub') OR owner IS NULL" });
  const replica = await deviceOn(db);
  const names = ["a", "b", "c", "d"].map((letter) => letter.repeat(200_000));
  await service.rows(db, names.map((name) => `CREATE TABLE ${name}(x)`).join(";"));
  await service.rows(db, `ALTER TABLE notes RENAME owner TO ${names[0]}`);
  await replica.sync();
  expect(replica.rows("SELECT count(*) FROM sqlite_schema WHERE length(name) = 200000")).toEqual([[4]]);
  const ann = await mint(service, db, { access: "read", claims: { sub: "ann" } });
  expect(await ann.query("SELECT id FROM notes")).toEqual([[1]]);
});

test("a device that repeats its first number cannot make its record grow", async () => {
  const db = await service.create(NOTES);
  const empty = { reportsConflicts: false, newestId: 0, pulledAt: 0, pulledVersion: 0, tables: [], changes: [] };
  const sizes: number[] = [];
  for (const first of [1001, 2001, 3001, 4001]) {
    const numbers = [1000, ...Array.from({ length: 99 }, (_, at) => first + at)];
    const transactions = numbers.map((number) => ({ ...empty, previews: [], number, nonce: "its-nonce" }));
    await succeed(service, "POST", `${db}/sync/push`, { protocol: 1, device: "repeater", transactions });
    sizes.push((await lengths(db))["sync/device/repeater"]);
  }
  expect(sizes).toEqual(Array(4).fill(sizes[0]));
});

const LONG = "x".repeat(700_000);

test.each([
  ["a first pull", "POST", "/sync/pull", { protocol: 1, cursor: null }, 413],
  ["a token that is too long", "POST", "/tokens", { access: "read", tables: ["notes"], claims: { a: LONG } }, 400],
  ["a token for a missing table", "POST", "/tokens", { access: "read", tables: ["notes", "missing"] }, 400],
  ["a policy that is too long", "PUT", "/policies/notes", { using: `owner = '${LONG}'` }, 413],
  ["settings that are too long", "PATCH", "", { public: ["notes"], jwt: { secret: LONG, access: "read" } }, 413],
  ["a migration", "POST", "/migrations", { migrations: [{ name: "1", sql: "CREATE TABLE t(a); DROP TABLE u" }] }, 400],
  ["an upload", "PUT", "/file", "no database", 400],
  ["a restore with a key", "POST", "/restore", { version: 99 }, 400],
  ["a script with a key", "POST", "/sql", { sql: "DROP TABLE notes; SELECT missing" }, 400],
  ["a write with a key and too large an answer", "POST", "/sql", { sql: "DELETE FROM notes RETURNING *" }, 413],
  ["an import with a key", "POST", "/import?table=notes&format=csv", "id,title\n8,new\n9,one\n", 409],
])("the refusal of %s leaves no record and no version", async (what, method, path, body, status) => {
  const db = await service.create(`${NOTES}; UPDATE notes SET body = printf('%.60000c', 'x')`);
  await mint(service, db, { access: "read" });
  const before = [await lengths(db), await version(db)];
  const headers = { ...AUTHORIZATION, ...(what.includes("a key") && { "idempotency-key": "once" }) };
  const response = await service.fetch(method, db + path, body, { headers });
  expect(response.status, await response.text()).toBe(status);
  expect([await lengths(db), await version(db)]).toEqual(before);
});
