import { setTimeout } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { serviceForTests } from "../support/service.ts";

const service = serviceForTests();
const values = async (db: string) => (await service.rows(db, "SELECT v FROM t")).flat();
const restore = (db: string, point: unknown) => service.call("POST", `${db}/restore`, point);

/** Version N holds the numbers from 1 to N. */
async function withVersions(count: number) {
  const db = await service.create("CREATE TABLE t(v); INSERT INTO t VALUES (1)");
  for (let version = 2; version <= count; version++) await service.rows(db, "INSERT INTO t VALUES (?)", [version]);
  return db;
}

describe("restore", () => {
  test("is a new version, so it can be undone", async () => {
    const db = await withVersions(3);
    await service.rows(db, "DROP TABLE t");
    expect(await restore(db, { version: 2 })).toMatchObject({ status: 200, body: { version: 5 } });
    expect(await values(db)).toEqual([1, 2]);
    await restore(db, { version: 4 });
    expect((await service.sql(db, "SELECT v FROM t")).body.message).toBe("no such table: t");
  });

  test("finds the version that was the newest at a time", async () => {
    const db = await withVersions(2);
    const { time } = (await service.call("GET", `${db}/history`)).body.newest;
    await setTimeout(20);
    await service.rows(db, "DELETE FROM t");
    await restore(db, { time });
    expect(await values(db)).toEqual([1, 2]);
  });

  test("does not bring a revoked token back", async () => {
    const db = await withVersions(1);
    const { token } = (await service.call("POST", `${db}/tokens`, { access: "read" })).body;
    const ask = () => service.fetch("GET", db, undefined, { headers: { authorization: `Bearer ${token}` } });
    await service.rows(db, "DELETE FROM t");
    expect((await ask()).status).toBe(200);
    await service.call("DELETE", `${db}/tokens`);
    await restore(db, { version: 1 });
    expect((await ask()).status).toBe(401);
  });

  test.each([
    [{}, /either/],
    [{ version: 1, time: 1 }, /either/],
    [{ version: 9 }, /versions 0 to 1/],
    [{ version: 0.5 }, /versions 0 to 1/],
    [{ time: "2001-01-01T00:00:00Z" }, /starts at/],
    [{ time: "2024-01-01T00:00:00" }, /zone/],
    [{ time: "2024-02-30T00:00:00Z" }, /must be like/],
    [{ time: "9999-01-01T00:00:00Z" }, /future/],
  ])("refuses %j", async (point, message) => {
    const answer = await restore(await withVersions(1), point);
    expect(answer).toMatchObject({ status: 400, body: { message: expect.stringMatching(message) } });
  });
});

describe("fork", () => {
  const fork = (name: string, db: string, version?: number) =>
    service.call("PUT", `/db/${name}`, { from: { db: db.slice("/db/".length), version } });

  test("copies a version, and then the two go their own ways", async () => {
    const db = await withVersions(3);
    await service.rows(db, "CREATE TABLE big AS SELECT randomblob(2000000)");
    expect(await fork("early", db, 2)).toMatchObject({ status: 201, body: { name: "early", version: 1 } });
    await fork("late", db);
    expect(Buffer.compare(await service.download("/db/late"), await service.download(db))).toBe(0);
    await service.rows("/db/early", "INSERT INTO t VALUES (9)");
    expect([await values("/db/early"), await values(db)]).toEqual([
      [1, 2, 9],
      [1, 2, 3],
    ]);
    expect((await service.call("GET", "/db")).body.databases).toContainEqual(expect.objectContaining({ name: "late" }));
  });

  test("keeps the schema and the policies, and takes no token of the original", async () => {
    await service.call("PUT", "/db/original", { schema: "places" });
    await service.rows("/db/original", "CREATE TABLE t(v); INSERT INTO t VALUES (1), (2)");
    await service.call("PUT", "/db/original/policies/t", { using: "v = 2" });
    expect((await fork("copy", "/db/original")).body.schema).toBe("places");
    const readWithTokenOf = async (db: string) => {
      const { token } = (await service.call("POST", `${db}/tokens`, { access: "read" })).body;
      return service.fetch("GET", "/db/copy/rest/t", undefined, { headers: { authorization: `Bearer ${token}` } });
    };
    expect(await (await readWithTokenOf("/db/copy")).json()).toEqual([{ v: 2 }]);
    expect((await readWithTokenOf("/db/original")).status).toBeOneOf([401, 403]);
  });

  test("that is refused leaves no database and changes none", async () => {
    const [db, other] = [await withVersions(1), await withVersions(2)];
    expect((await fork("none", db, 7)).status).toBe(400);
    expect((await fork("none", "/db/missing")).status).toBe(404);
    expect((await fork("none", "/db/none")).status).toBe(404);
    expect((await service.call("GET", "/db/none")).status).toBe(404);
    expect((await fork(other.slice("/db/".length), db)).status).toBe(409);
    expect(await values(other)).toEqual([1, 2]);
  });
});

describe("with a short retention period", () => {
  const brief = serviceForTests("test/worker/short-history-worker.ts");

  test("old versions go with no request asking for it, and storage stays bounded", async () => {
    const db = await brief.create("CREATE TABLE t AS SELECT randomblob(1500000) v");
    for (let round = 0; round < 6; round++) await brief.rows(db, "UPDATE t SET v = randomblob(1500000)");
    await setTimeout(2500);
    // A download does not prune, so only the alarm can have taken this version.
    expect((await brief.call("GET", `${db}/file?version=6`)).body.message).toMatch(/versions 7 to 7/);
    expect((await brief.call("GET", `${db}/history`)).body.storageBytes).toBeLessThan(3_000_000);
    expect((await brief.call("POST", `${db}/restore`, { version: 6 })).status).toBe(400);
  });

  test("an import that nobody asks after is rolled back", async () => {
    const db = await brief.create("CREATE TABLE t(v)");
    const slow = `INSERT INTO t SELECT sum(value) FROM generate_series(1, 2000000); -- ${"x".repeat(300_000)}\n`;
    const script = slow.repeat(100);
    const { id } = (await brief.call("POST", `${db}/uploads`)).body;
    await brief.call("PUT", `${db}/uploads/${id}?offset=0`, script);
    expect((await brief.call("POST", `${db}/import?format=sql&upload=${id}&size=${script.length}`)).status).toBe(202);
    expect(await brief.rows(db, "INSERT INTO t VALUES (1); SELECT count(*) FROM t")).toEqual([[1]]);
  });
});
