// What may arrive while a long request is paused. The slices are so short that the work here pauses thousands of times.
import { request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { AUTHORIZATION } from "../../support/service.ts";
import { sqliteFile } from "../../support/sqlite-file.ts";
import { askSqlite } from "../sqlite-files.ts";
import { faultyService } from "./faulty-service.ts";

const { service, storage } = faultyService({ sliceSteps: 200 });

const ROWS = 3000;
const TABLE = `CREATE TABLE t(id INTEGER PRIMARY KEY, n, pad); CREATE TABLE log(what);
  INSERT INTO t SELECT value, 1, printf('%.300c', 'x') || value FROM generate_series(1, ${ROWS})`;
const TOTALS = "SELECT count(*), sum(n) FROM t";
/** It reads `t` again and again, and far more of it than the cache holds. */
const LONG_SUM = "SELECT count(*) / 40, sum(n) / 40 FROM generate_series(1, 40) CROSS JOIN t";
const LONG_UPDATE = `UPDATE t SET n = n + 1, pad = upper(pad) WHERE id NOT IN (SELECT -value FROM generate_series(1, 20000))`;
const ENDLESS = "WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s)";

const factsOf = async (db: string) => (await service.call("GET", db)).body;

/** Sends a request, and returns once the database has begun on it and has answered another. */
async function begin<Answer>(db: string, send: () => Promise<Answer>) {
  const { requests } = (await factsOf(db)).usage;
  const running = { isDone: false, answer: send().finally(() => Object.assign(running, { isDone: true })) };
  for (let asked = 1; (await factsOf(db)).usage.requests === requests + asked; asked++);
  await factsOf(db);
  return running;
}

function pipeline(db: string, ...statements: string[]) {
  const requests = [...statements.map((sql) => ({ type: "execute", stmt: { sql } })), { type: "close" }];
  return service.call("POST", `${db}/v3/pipeline`, { requests });
}

async function expectSound(db: string, totals: number[]) {
  const file = await service.download(db);
  expect(askSqlite(file, "PRAGMA integrity_check")).toEqual([["ok"]]);
  expect(askSqlite(file, TOTALS)).toEqual([totals]);
  expect(await service.rows(db, TOTALS)).toEqual([totals]);
}

/** Each leaves one row, in which `n` is 7. */
const REPLACEMENTS: Record<string, (db: string) => Promise<() => Promise<{ status: number }>>> = {
  async "a write"(db) {
    return () => service.sql(db, "DELETE FROM t; INSERT INTO t VALUES (1, 7, '')");
  },
  async "a restore"(db) {
    const { version } = await factsOf(db);
    await service.rows(db, "DELETE FROM t; INSERT INTO t VALUES (1, 7, '')");
    await service.call("POST", `${db}/restore`, { version });
    return () => service.call("POST", `${db}/restore`, { version: version + 1 });
  },
  async "an upload"(db) {
    const file = sqliteFile("PRAGMA page_size = 1024; CREATE TABLE t(id, n, pad); INSERT INTO t VALUES (1, 7, '')");
    return () => service.call("PUT", `${db}/file`, file);
  },
};

describe.each(Object.keys(REPLACEMENTS))("%s", (name) => {
  test("that arrives during a read changes nothing that the read's statements see", async () => {
    const db = await service.create(TABLE);
    const replace = await REPLACEMENTS[name](db);
    const statements = [TOTALS, LONG_SUM, LONG_SUM, TOTALS].map((sql) => ({ sql }));
    const read = await begin(db, () => service.call("POST", `${db}/batch`, { statements }));
    expect((await replace()).status).toBe(200);
    expect(read.isDone).toBe(false);
    const { results } = (await read.answer).body;
    expect(results.map(({ rows }) => rows)).toEqual(statements.map(() => [[ROWS, ROWS]]));
    await expectSound(db, [1, 7]);
  });

  test("that arrives during a write comes after it", async () => {
    const db = await service.create(TABLE);
    const replace = await REPLACEMENTS[name](db);
    const { version } = await factsOf(db);
    const write = await begin(db, () => service.sql(db, LONG_UPDATE));
    expect(write.isDone).toBe(false);
    expect((await replace()).status).toBe(200);
    expect((await write.answer).body.changes).toBe(ROWS);
    await expectSound(db, [1, 7]);
    const between = await service.fetch("GET", `${db}/file?version=${version + 1}`);
    expect(askSqlite(await between.bytes(), TOTALS)).toEqual([[ROWS, 2 * ROWS]]);
  });
});

test.each([
  ["a read", `${ENDLESS} SELECT i FROM s ORDER BY i DESC`],
  ["a write", `${ENDLESS} INSERT INTO t(n, pad) SELECT i, zeroblob(3000) FROM s`],
  ["a schema change", `CREATE TABLE u AS ${ENDLESS} SELECT i, zeroblob(3000) FROM s`],
])("a deletion ends %s, which does not touch the next database of that name", async (_, sql) => {
  const db = await service.create(TABLE);
  const work = await begin(db, () => service.sql(db, sql));
  await sleep(200);
  expect((await service.fetch("DELETE", db)).ok).toBe(true);
  await service.call("PUT", db);
  await service.rows(db, TABLE);
  expect(await work.answer).toMatchObject({ status: 404, body: { code: "unknown_database" } });
  await expectSound(db, [ROWS, ROWS]);
});

test.each<[string, (db: string) => Promise<{ status: number }>]>([
  ["SQL", (db) => service.sql(db, LONG_UPDATE)],
  ["a script that reads first", (db) => service.sql(db, `${LONG_SUM}; ${LONG_UPDATE}`)],
  ["libSQL", (db) => pipeline(db, "BEGIN", LONG_SUM, LONG_UPDATE, "COMMIT")],
  ["REST", (db) => service.fetch("PATCH", `${db}/rest/t?id=gt.0`, { n: 2 })],
  [
    "a migration",
    (db) => {
      const sql = "CREATE INDEX i ON t(pad); ALTER TABLE t ALTER COLUMN n TYPE INTEGER USING n + 1";
      return service.call("POST", `${db}/migrations`, { migrations: [{ name: "0000_a", sql }] });
    },
  ],
])("during a write by %s, readers see all of it or none, and writers wait", async (_, send) => {
  const [db, neighbour] = [await service.create(TABLE), await service.create(TABLE)];
  const write = await begin(db, () => send(db));
  expect(write.isDone).toBe(false);
  const later = service.rows(db, "INSERT INTO log SELECT sum(n) FROM t RETURNING what");
  while (!write.isDone) {
    expect(await service.rows(db, "SELECT count(DISTINCT n) FROM t WHERE id IN (1, 1500, 3000)")).toEqual([[1]]);
    expect(await service.rows(neighbour, "SELECT n FROM t WHERE id = 5")).toEqual([[1]]);
  }
  expect((await write.answer).status).toBeLessThan(300);
  expect(await later).toEqual([[2 * ROWS]]);
  await expectSound(db, [ROWS, 2 * ROWS]);
});

test("a write that is sent again during its own pause is applied once", async () => {
  const db = await service.create(TABLE);
  const headers = { ...AUTHORIZATION, "idempotency-key": "once" };
  const send = () => service.fetch("POST", `${db}/sql`, { sql: LONG_UPDATE }, { headers });
  const first = await begin(db, send);
  expect(first.isDone).toBe(false);
  expect((await send()).headers.get("idempotent-replayed")).toBe("true");
  expect((await (await first.answer).json()).changes).toBe(ROWS);
  await expectSound(db, [ROWS, 2 * ROWS]);
});

test("a reset during a pause leaves the old database and no garbage", async () => {
  const db = await service.create(TABLE);
  await service.rows(db, "INSERT INTO log VALUES (1)");
  const clean = await storage.footprint(db);
  const write = await begin(db, () => service.sql(db, `${ENDLESS} INSERT INTO t(pad) SELECT zeroblob(3000) FROM s`));
  while ((await storage.footprint(db)).bytes < clean.bytes + 200_000);
  await storage.restart(db);
  expect((await write.answer).status).toBeGreaterThanOrEqual(500);
  await service.rows(db, "INSERT INTO log VALUES (2)");
  await storage.expectNoGarbage(db, clean);
  await expectSound(db, [ROWS, ROWS]);
});

test.each([
  ["POST", "/sql", { sql: "SELECT * FROM endless" }],
  ["POST", "/v3/pipeline", { requests: [{ type: "execute", stmt: { sql: "SELECT * FROM endless" } }] }],
  ["GET", "/rest/endless", undefined],
])("a read by %s %s stops when its client has gone", async (method, path, body) => {
  const db = await service.create(`CREATE VIEW endless AS ${ENDLESS} SELECT i FROM s WHERE i < 0`);
  const client = request(service.url + db + path, { method, headers: AUTHORIZATION }).on("error", () => undefined);
  await begin(db, async () => client.end(JSON.stringify(body)));
  await sleep(100);
  // Local workerd does not notice a connection that is only closed, until it writes to it.
  client.socket?.resetAndDestroy();
  // A statement's rows are counted when it ends. Left alone, this one would visit millions before it was refused.
  const rowsRead = async () => (await factsOf(db)).usage.rowsRead;
  await expect.poll(rowsRead, { timeout: 50_000 }).toBeGreaterThan(10);
  expect(await rowsRead()).toBeLessThan(10_000_000);
});

test("a part that arrives while its upload is checked does not become part of the file", async () => {
  const db = await service.create();
  const file = sqliteFile(`CREATE TABLE t(id, n, pad); CREATE INDEX i ON t(pad);
    ${ENDLESS} INSERT INTO t SELECT i, 1, 'x' || i FROM s LIMIT 20000`);
  const { id } = (await service.call("POST", `${db}/uploads`)).body;
  await service.call("PUT", `${db}/uploads/${id}?offset=0`, file);
  const check = await begin(db, () => service.call("PUT", `${db}/file?upload=${id}&size=${file.length}`));
  expect((await service.call("PUT", `${db}/uploads/${id}?offset=${file.length}`, new Uint8Array(4096))).status).toBe(
    200,
  );
  expect((await check.answer).body.sizeBytes).toBe(file.length);
  await expectSound(db, [20000, 20000]);
});
