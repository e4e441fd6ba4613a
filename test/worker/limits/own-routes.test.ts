import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { serviceForTests } from "../../support/service.ts";
import { mint } from "../access/callers.ts";
import { list, naming, onStream } from "./limited-service.ts";

const service = serviceForTests("test/worker/limits/sql-route-worker.ts", {
  maxBodyBytes: 5000,
  maxResultBytes: 200_000,
  maxFileBytes: 2_000_000,
  maxSqlLength: 3000,
  maxExpressionDepth: 30,
  maxColumns: 20,
  maxValueBytes: 100_000,
  maxStatementBytes: 1_000_000,
  maxSteps: 1_000_000,
  maxTokenRequestsPerMinute: 2,
  writeWaitMilliseconds: 50,
  transactionIdleMilliseconds: 60_000,
  pageCacheBytes: 1024 * 1024,
});
const TABLE = "CREATE TABLE t(a)";
const INSERT = "INSERT INTO t VALUES (1)";
const series = (rows: number) => `FROM generate_series(1, ${rows})`;
const write = (db: string, body: unknown) => service.call("POST", `${db}/app/write`, body);
const count = async (db: string) => (await service.rows(db, "SELECT count(*) FROM t"))[0][0];

// This comes first, while no other database has pages in the cache.
test("pages that fit pageCacheBytes are read once, and a few more are read again", async () => {
  const missesOfRereading = async (pages: number) => {
    const db = await service.create(`CREATE TABLE t AS SELECT zeroblob(3000) AS a ${series(pages)}`);
    // Out of order, since a scan may fill only part of the cache.
    const read = () =>
      service.rows(db, `SELECT (SELECT hex(a) = '' FROM t WHERE rowid = value * 37 % ${pages} + 1) ${series(pages)}`);
    const misses = async () => (await service.call("GET", `${db}/app/cache-misses`)).body;
    await read();
    const before = await misses();
    await read();
    const added = (await misses()) - before;
    await service.call("DELETE", db);
    return added;
  };
  expect(await missesOfRereading(210)).toBe(0);
  expect(await missesOfRereading(270)).toBeGreaterThan(0);
});

test.each([
  ["maxSqlLength", 413, (size) => `SELECT '${"x".repeat(size - 9)}'`, 3000, 3001],
  ["maxExpressionDepth", 400, (size) => `SELECT ${list(size, () => "1", " + ")}`, 30, 31],
  ["maxColumns", 400, (size) => `CREATE TABLE wide(${list(size, (n) => `c${n}`)})`, 20, 21],
  ["maxValueBytes", 413, (size) => `SELECT length(zeroblob(${size}))`, 100_000, 100_001],
  ["maxStatementBytes", 400, (size) => `SELECT median(value) ${series(size)}`, 62_000, 63_000],
  ["maxSteps", 400, (size) => `SELECT count(*) ${series(size)}`, 970_000, 1_001_000],
  ["maxFileBytes", 413, (size) => `CREATE TABLE big AS SELECT zeroblob(3000) ${series(size)}`, 480, 490],
  ["maxResultBytes", 413, (size) => `SELECT value ${series(size)}`, 8333, 8334],
  ["maxResultBytes", 413, (size) => `SELECT zeroblob(${size}), printf('%.*c', ${size}, 'x')`, 99_984, 99_985],
] as const)("%s refuses with %i and undoes the write before, while just below it passes", async (...bound) => {
  const [limit, status, statement, below, above] = bound;
  const db = await service.create(TABLE);
  expect(await write(db, [INSERT, statement(above)])).toMatchObject({ status, body: naming(limit) });
  expect(await count(db)).toBe(0);
  expect((await write(db, [INSERT, statement(below)])).body).toEqual([1, expect.any(Number)]);
  expect(await count(db)).toBe(1);
});

test("the reads of one request share maxSteps", async () => {
  const db = await service.create();
  const read = (times: number) =>
    service.call("POST", `${db}/app/reads`, Array(times).fill(`SELECT count(*) ${series(300_000)}`));
  expect(await read(4)).toMatchObject({ status: 400, body: naming("maxSteps") });
  expect((await read(3)).body).toEqual([1, 1, 1]);
});

test("maxBodyBytes, with or without a declared length", async () => {
  const db = await service.create(TABLE);
  for (const send of [(text: string) => text, (text: string) => new Blob([text]).stream()]) {
    const post = (length: number) => write(db, send(JSON.stringify([INSERT]).padEnd(length)));
    expect(await post(5001)).toMatchObject({ status: 413, body: naming("maxBodyBytes") });
    expect((await post(5000)).status).toBe(200);
  }
  expect(await count(db)).toBe(2);
});

test("a write waits for its turn no longer than writeWaitMilliseconds, and counts against its token's rate", async () => {
  const db = await service.create(TABLE);
  const writer = await mint(service, db, { access: "write" });
  const post = () => writer.call("POST", "/app/write", [INSERT]);
  const { baton } = await onStream(service, db, ["BEGIN IMMEDIATE"]);
  expect(await post()).toMatchObject({ status: 423, body: naming("writeWaitMilliseconds") });
  await onStream(service, db, ["COMMIT"], baton);
  expect([await post(), await post()]).toMatchObject([
    { status: 200 },
    { status: 429, body: naming("maxTokenRequestsPerMinute") },
  ]);
  expect(await count(db)).toBe(1);
});

test("a gzipped import meets maxFileBytes at its unpacked size", async () => {
  const db = await service.create(TABLE);
  const send = (length: number) =>
    service.call("POST", `${db}/import?table=t&format=csv`, gzipSync("a\n1".padEnd(length, "\n".padStart(1000))));
  expect(await send(30_000_000)).toMatchObject({ status: 413, body: naming("maxFileBytes") });
  expect(await send(2_000_000)).toMatchObject({ status: 200, body: { rows: 1 } });
});
