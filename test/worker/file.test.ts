import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { serviceForTests } from "../support/service.ts";
import { sqliteFile } from "../support/sqlite-file.ts";
import { askSqlite, wideRows } from "./sqlite-files.ts";

const service = serviceForTests();
const OLD = "CREATE TABLE old(a); INSERT INTO old VALUES ('kept')";
const file = sqliteFile(wideRows(300));
const utf16File = sqliteFile(`PRAGMA encoding = 'UTF-16'; ${wideRows(9)}`);

/** An upload that has sent half of the file, and holds the turn to write. */
async function halfUpload(db: string) {
  const { readable, writable } = new TransformStream();
  const writer = writable.getWriter();
  const abort = new AbortController();
  const response = service.fetch("PUT", `${db}/file`, readable, { signal: abort.signal });
  await writer.write(file.subarray(0, 150_001));
  await sleep(300);
  return {
    async finish() {
      await writer.write(file.subarray(150_001));
      await writer.close();
      return (await response).status;
    },
    async disconnect() {
      abort.abort();
      await expect(response).rejects.toThrow();
    },
  };
}

test("real SQLite finds a download sound, even that of a new database", async () => {
  const db = await service.create();
  const empty = await service.download(db);
  expect(Buffer.from(empty).toString("latin1", 0, 15)).toBe("SQLite format 3");
  expect(askSqlite(empty, "PRAGMA integrity_check")).toEqual([["ok"]]);
  await service.rows(db, `${wideRows(2000)} DELETE FROM t WHERE id % 3 = 0`);
  const full = await service.download(db);
  expect(askSqlite(full, "PRAGMA integrity_check")).toEqual([["ok"]]);
  expect(askSqlite(full, "SELECT count(*), sum(id) FROM t")).toEqual([[1334, 1334667]]);
  const head = await service.fetch("HEAD", `${db}/file`);
  expect(head.headers.get("content-length")).toBe(`${full.length}`);
});

test.each([
  "PRAGMA page_size = 512",
  "PRAGMA page_size = 65536",
  "PRAGMA journal_mode = WAL",
  "PRAGMA auto_vacuum = FULL",
  "PRAGMA encoding = 'UTF-16le'",
  "CREATE VIRTUAL TABLE search USING fts5(body); INSERT INTO search VALUES ('kept as it is')",
])("a file that real SQLite made with %s replaces the database and takes writes", async (pragma) => {
  const db = await service.create(OLD);
  const made = sqliteFile(`${pragma}; ${wideRows(500)}`);
  const { body: before } = await service.call("GET", db);
  const answer = await service.call("PUT", `${db}/file`, made);
  expect(answer).toMatchObject({ status: 200, body: { version: before.version + 1, sizeBytes: made.length } });
  const query = "SELECT a.n, count(*), sum(b.id) FROM t a JOIN t b ON b.n = a.id GROUP BY 1 ORDER BY 1";
  expect(await service.rows(db, query)).toEqual(askSqlite(made, query));
  expect((await service.sql(db, "SELECT * FROM old")).body.message).toBe("no such table: old");
  await service.rows(db, "DELETE FROM t WHERE n < 50; INSERT INTO t(pad) VALUES (zeroblob(100000))");
  expect(askSqlite(await service.download(db), "PRAGMA integrity_check")).toEqual([["ok"]]);
});

test("an upload with the same schema cookie as the old file still brings its own schema", async () => {
  const db = await service.create();
  for (const column of ["a", "b"]) {
    await service.call("PUT", `${db}/file`, sqliteFile(`CREATE TABLE t(${column}); INSERT INTO t VALUES (1)`));
    expect((await service.sql(db, "SELECT * FROM t")).body.columns).toEqual([column]);
    expect((await service.call("GET", `${db}/rest/t`)).body).toEqual([{ [column]: 1 }]);
  }
});

const impreciseFile = Buffer.from(
  Buffer.from(sqliteFile("CREATE TABLE t(a); INSERT INTO t VALUES (1.0); CREATE INDEX i ON t(a * 1.0000000000000000)"))
    .toString("latin1")
    .replace("1.0000000000000000", "1.0000000000000002"),
  "latin1",
);

test.each([
  ["nothing", new Uint8Array(), "not a SQLite database"],
  ["text", Buffer.from("id,name\n".repeat(100_000)), "not a SQLite database"],
  ["a file cut inside a page", file.subarray(0, 10_000), "cut off"],
  ["a file cut between pages", file.subarray(0, 8192), "cut off"],
  ["a file with a wiped page", file.slice().fill(0, 20 * 4096, 21 * 4096), "damaged"],
  ["a file with a wiped schema", file.slice().fill(0xff, 100, 4096), "damaged"],
  ["a UTF-16 file with a wrong count of free pages", utf16File.slice().fill(1, 39, 40), "damaged"],
  ["a file whose index is rounded another way", impreciseFile, "rounds differently"],
])("an upload of %s is refused and changes nothing", async (_, bytes, cause) => {
  const db = await service.create(OLD);
  const before = await service.download(db);
  const answer = await service.call("PUT", `${db}/file`, bytes);
  expect(answer).toMatchObject({ status: 400, body: { message: expect.stringContaining(cause) } });
  expect(Buffer.compare(await service.download(db), before)).toBe(0);
  await service.rows(db, "INSERT INTO old VALUES (zeroblob(50000))");
  expect(askSqlite(await service.download(db), "PRAGMA integrity_check")).toEqual([["ok"]]);
});

test("during an upload, readers see the old file and writers wait in order", async () => {
  const db = await service.create(OLD);
  const upload = await halfUpload(db);
  const writes = [];
  for (const name of ["first", "second", "third"]) {
    writes.push(service.rows(db, "INSERT INTO t(pad) VALUES (?)", [name]));
    await sleep(100);
  }
  expect(await service.rows(db, "SELECT a FROM old")).toEqual([["kept"]]);
  expect(await service.rows(db, "BEGIN; SELECT a FROM old; ROLLBACK")).toEqual([]);
  expect((await service.sql(db, "SELECT abs(-9223372036854775807 - 1) FROM old")).status).toBe(400);
  expect(await upload.finish()).toBe(200);
  await Promise.all(writes);
  expect(await service.rows(db, "SELECT pad FROM t WHERE id > 300")).toEqual([["first"], ["second"], ["third"]]);
});

test("a client that disconnects during an upload leaves no lock and no page", async () => {
  const db = await service.create(OLD);
  const upload = await halfUpload(db);
  const write = service.rows(db, "INSERT INTO old VALUES ('later')");
  await upload.disconnect();
  await write;
  const after = await service.download(db);
  expect(askSqlite(after, "SELECT a FROM old")).toEqual([["kept"], ["later"]]);
  expect(askSqlite(after, "PRAGMA integrity_check")).toEqual([["ok"]]);
}, 10_000);

test("a download is one version while writes go on", async () => {
  const db = await service.create();
  const large = sqliteFile(wideRows(30_000));
  await service.call("PUT", `${db}/file`, large);
  const unread = await service.fetch("GET", `${db}/file`);
  const abandoned = await service.fetch("GET", `${db}/file`);
  await abandoned.body?.cancel();
  await service.rows(db, "UPDATE t SET n = -1 WHERE id % 10 = 0");
  await service.call("PUT", `${db}/file`, file);
  expect(Buffer.compare(new Uint8Array(await unread.arrayBuffer()), large)).toBe(0);
  expect(await service.rows(db, "SELECT count(*) FROM t")).toEqual([[300]]);
});

test("transfers that outlive their database fail, and leave a new one of its name alone", async () => {
  const db = await service.create(wideRows(30_000));
  const download = await service.fetch("GET", `${db}/file`);
  const upload = await halfUpload(db);
  await service.call("DELETE", db);
  await service.call("PUT", db);
  await service.rows(db, OLD);
  expect(await upload.finish()).toBe(404);
  await expect(download.arrayBuffer()).rejects.toThrow();
  expect(await service.rows(db, "SELECT a FROM old")).toEqual([["kept"]]);
});

test("a large body that is refused early still gets its answer, not a broken connection", async () => {
  const db = await service.create();
  const large = new Uint8Array(20_000_000);
  expect((await service.fetch("PUT", `${db}/file`, large, { headers: {} })).status).toBe(401);
  expect((await service.fetch("PUT", "/db/nobody/file", large)).status).toBe(404);
  expect((await service.fetch("PUT", `${db}/file`, large)).status).toBe(400);
  expect((await service.fetch("POST", `${db}/sql`, large)).status).toBe(413);
  expect((await service.fetch("POST", `${db}/sql`, new Blob([large]).stream())).status).toBe(413);
});

test("an upload names a table whose module is missing and the trigger that it breaks, and the table can be dropped", async () => {
  const db = await service.create();
  const made = sqliteFile(`
    CREATE TABLE t(a); CREATE VIRTUAL TABLE older USING fts4(a); CREATE VIRTUAL TABLE r USING rtree(id, low, high);
    CREATE TRIGGER copy AFTER INSERT ON t BEGIN INSERT INTO older VALUES (new.a); END; INSERT INTO r VALUES (1, 2, 3)`);
  const { status, body } = await service.call("PUT", `${db}/file`, made);
  expect([status, body.warnings]).toEqual([
    200,
    [expect.stringContaining('"older"'), expect.stringContaining('"copy"')],
  ]);
  await service.rows(
    db,
    "DROP TRIGGER copy; DROP TABLE older; INSERT INTO t VALUES (1); INSERT INTO r VALUES (2, 5, 6)",
  );
  expect((await service.call("GET", `${db}/rest/r?high=gt.4`)).body).toEqual([{ id: 2, low: 5, high: 6 }]);
  const file = await service.download(db);
  expect(askSqlite(file, "SELECT rtreecheck('r'), count(*) FROM sqlite_schema")).toEqual([["ok", 5]]);
  expect((await service.call("PUT", `${db}/file`, file)).body).not.toHaveProperty("warnings");
});
