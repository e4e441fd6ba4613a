import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { callerWith, mint, succeed } from "../access/callers.ts";
import { limitedService, naming, onStream } from "./limited-service.ts";

const service = limitedService({
  maxTokenRequestsPerMinute: 3,
  maxAnonymousRequestsPerMinute: 2,
  maxQueuedWriters: 2,
  maxStreams: 2,
  transactionIdleMilliseconds: 60_000,
});
const impatient = limitedService({
  transactionMilliseconds: 2000,
  transactionIdleMilliseconds: 60_000,
  writeWaitMilliseconds: 100,
});
const TABLE = "CREATE TABLE t(a)";
const WRITING = ["BEGIN", "INSERT INTO t VALUES (0)"];

test("each token has its own rate, and the admin key has none", async () => {
  const db = await service.create(TABLE);
  const [one, other] = [await mint(service, db, { access: "write" }), await mint(service, db, { access: "owner" })];
  for (let count = 0; count < 3; count++) expect(await one.query("INSERT INTO t VALUES (1)")).toEqual([]);
  const refused = await one.send("POST", "/sql", { sql: "INSERT INTO t VALUES (1)" });
  expect([refused.status, await refused.json()]).toMatchObject([
    429,
    { code: "rate_limited", ...naming("maxTokenRequestsPerMinute") },
  ]);
  expect(Number(refused.headers.get("retry-after"))).toSatisfy((seconds) => seconds >= 1 && seconds <= 20);
  expect((await one.call("POST", "/v2/pipeline", { requests: [] })).status).toBe(429);
  expect(await other.query("SELECT count(*) FROM t")).toEqual([[3]]);
  for (let count = 0; count < 5; count++) await service.rows(db, "SELECT 1");
});

test("anonymous callers share a rate in each database", async () => {
  const statuses: number[] = [];
  for (const db of [await service.create(TABLE), await service.create(TABLE)]) {
    await succeed(service, "PATCH", db, { public: ["t"] });
    const anyone = callerWith(service, db);
    for (let count = 0; count < 2; count++) statuses.push((await anyone.call("GET", "/rest/t")).status);
    expect(await anyone.call("GET", "/rest/t")).toMatchObject({
      status: 429,
      body: naming("maxAnonymousRequestsPerMinute"),
    });
  }
  expect(statuses).toEqual([200, 200, 200, 200]);
});

test("maxQueuedWriters", async () => {
  const db = await service.create(TABLE);
  const { baton } = await onStream(service, db, WRITING);
  const writes = [1, 2, 3].map((a) => service.sql(db, "INSERT INTO t VALUES (?)", [a]));
  expect(await Promise.race(writes)).toMatchObject({ status: 423, body: naming("maxQueuedWriters") });
  await onStream(service, db, ["COMMIT"], baton);
  expect((await Promise.all(writes)).map(({ status }) => status).sort()).toEqual([200, 200, 423]);
  expect(await service.rows(db, "SELECT count(*) FROM t")).toEqual([[3]]);
});

test("maxStreams", async () => {
  const db = await service.create(TABLE);
  const begin = () => onStream(service, db, ["BEGIN"]);
  expect([await begin(), await begin()]).toMatchObject([{ status: 200 }, { status: 200 }]);
  expect(await begin()).toMatchObject({ status: 429, ...naming("maxStreams") });
});

test("a transaction that keeps sending is rolled back at transactionMilliseconds", async () => {
  const db = await impatient.create(TABLE);
  const start = Date.now();
  let answer = await onStream(impatient, db, WRITING);
  expect(await impatient.sql(db, "DELETE FROM t")).toMatchObject({
    status: 423,
    body: naming("writeWaitMilliseconds"),
  });
  while (answer.status === 200) {
    await sleep(100);
    answer = await onStream(impatient, db, ["INSERT INTO t VALUES (1)"], answer.baton);
  }
  expect(answer).toMatchObject({ status: 400, code: "STREAM_EXPIRED", ...naming("transactionMilliseconds") });
  expect(Date.now() - start).toBeGreaterThanOrEqual(2000);
  expect(await impatient.rows(db, "INSERT INTO t VALUES (2); SELECT a FROM t")).toEqual([[2]]);
});
