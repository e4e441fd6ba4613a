import { expect, test, vi } from "vitest";
import { serviceForTests } from "../support/service.ts";
import { sqliteFile } from "../support/sqlite-file.ts";
import { askSqlite, wideRows } from "./sqlite-files.ts";

const service = serviceForTests("test/worker/configured-worker.ts");
const refusal = (limit: string) => ({ status: 413, body: { message: expect.stringContaining(limit) } });

test("a user's schema, function, collation and table function serve every tenant, also after an upload", async () => {
  await service.call("PUT", "/db/shop", { schema: "shop" });
  await service.rows("/db/shop", "INSERT INTO words VALUES ('aaa'), ('z'), ('mm')");
  const copy = await service.create();
  expect((await service.call("PUT", `${copy}/file`, await service.download("/db/shop"))).status).toBe(200);
  for (const db of ["/db/shop", copy]) {
    expect(await service.rows(db, "SELECT shout(word) FROM words ORDER BY word")).toEqual([["z!"], ["mm!"], ["aaa!"]]);
    expect(await service.rows(db, "SELECT letter FROM letters('hi')")).toEqual([["h"], ["i"]]);
  }
});

test("a schema whose migration fails creates no database", async () => {
  const answer = await service.call("PUT", "/db/half", { schema: "broken" });
  expect(answer).toMatchObject({ status: 400, body: { message: expect.stringMatching(/0001_faulty.*no such table/) } });
  expect((await service.call("GET", "/db/half")).status).toBe(404);
  expect(JSON.stringify((await service.call("GET", "/db")).body)).not.toContain("half");
  expect((await service.call("PUT", "/db/half")).status).toBe(201);
});

test("two databases, each twenty times the cache, are written, rolled back and read", async () => {
  const databases = [await service.create(wideRows(5000)), await service.create(wideRows(5000))];
  for (const db of databases) {
    expect((await service.sql(db, "UPDATE t SET pad = pad || 'x', n = 0; SELECT missing")).status).toBe(400);
    await service.rows(db, "UPDATE t SET pad = pad || 'y' WHERE id % 2 = 0");
  }
  for (const db of databases) {
    const query = "SELECT count(*), sum(n), sum(length(pad)) FROM t";
    expect(await service.rows(db, query)).toEqual([[5000, 247_500, 5_002_500]]);
    expect(askSqlite(await service.download(db), "PRAGMA integrity_check")).toEqual([["ok"]]);
  }
});

test("a body is taken up to its limit, with or without a declared length", async () => {
  const db = await service.create();
  for (const send of [(text: string) => text, (text: string) => new Blob([text]).stream()]) {
    const post = (length: number) => service.call("POST", `${db}/sql`, send('{"sql":"SELECT 1"}'.padEnd(length)));
    expect((await post(1000)).status).toBe(200);
    expect(await post(1001)).toMatchObject(refusal("maxBodyBytes"));
  }
});

test("a result over its limit is refused, and the write behind it is undone", async () => {
  const db = await service.create(wideRows(5));
  expect(await service.rows(db, "SELECT pad FROM t LIMIT 1")).toHaveLength(1);
  expect(await service.sql(db, "DELETE FROM t RETURNING pad")).toMatchObject(refusal("maxResultBytes"));
  expect(await service.rows(db, "SELECT count(*) FROM t")).toEqual([[5]]);
});

test("a file over its limit is refused", async () => {
  const db = await service.create();
  expect(await service.call("PUT", `${db}/file`, sqliteFile(wideRows(8500)))).toMatchObject(refusal("maxFileBytes"));
});

test("REST answers the first rows past its maximum, and Content-Range says so", async () => {
  const db = await service.create(wideRows(5));
  const response = await service.fetch("GET", `${db}/rest/t?select=id&limit=5`);
  expect(await response.json()).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }]);
  expect(response.headers.get("content-range")).toBe("0-2/*");
});

test("a writer gives up behind a stalled upload, which then loses its turn", async () => {
  const db = await service.create("CREATE TABLE t(a)");
  const start = sqliteFile(wideRows(50)).subarray(0, 10_000);
  const upload = service.call("PUT", `${db}/file`, new ReadableStream({ start: (stream) => stream.enqueue(start) }));
  await vi.waitFor(async () => {
    expect(await service.sql(db, "DELETE FROM t")).toMatchObject({ status: 423, body: { code: "SQLITE_BUSY" } });
  }, 5000);
  expect((await upload).status).toBe(408);
  expect(await service.rows(db, "INSERT INTO t VALUES (1) RETURNING a")).toEqual([[1]]);
});

test("an endless query is stopped, and the tenant goes on", async () => {
  const db = await service.create();
  const answer = await service.sql(
    db,
    "WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i FROM s) SELECT max(i) FROM s",
  );
  expect(answer).toMatchObject({ status: 400, body: { message: expect.stringContaining("2000000 steps") } });
  expect(await service.rows(db, "SELECT 1")).toEqual([[1]]);
});
