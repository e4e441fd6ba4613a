import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { startServer } from "../../../cli/server/server.ts";
import { scratchFolders } from "../../support/scratch-folder.ts";
import { ADMIN_KEY, Service, serviceForTests } from "../../support/service.ts";
import { type callerWith, mint, NOTES, succeed } from "./callers.ts";

type Holder = ReturnType<typeof callerWith>;

const DAY = 86_400_000;
const newFolder = scratchFolders();
const limited = (service: Service, db: string, limits: object, more = {}) =>
  mint(service, db, { access: "write", limits, expiresIn: 10_000_000, ...more });

/** How many of `count` requests are served. */
async function served(holder: Holder, count: number) {
  let total = 0;
  for (let sent = 0; sent < count; sent++) if ((await holder.call("GET", "")).status === 200) total++;
  return total;
}

describe("on a clock that stands at the start of 2100", () => {
  const service = serviceForTests("test/worker/limits/clocked-worker.ts");
  const pass = (db: string, milliseconds: number) => succeed(service, "POST", `${db}/app/pass/${milliseconds}`);

  test("a quota holds for a calendar month, and an owner reads each month's use", async () => {
    const db = await service.create(NOTES);
    const key = await limited(service, db, { requestsPerMonth: 5 }, { claims: { sub: "acme" } });
    expect(await served(key, 7)).toBe(5);
    await pass(db, 31 * DAY - 2000);
    const refused = await key.send("GET", "/rest/notes");
    expect([refused.status, refused.headers.get("retry-after"), (await refused.json()).code]).toEqual([
      429,
      "2",
      "quota_exceeded",
    ]);
    expect((await key.call("GET", "/caller")).body.requests).toBe(5);
    await pass(db, 2000);
    expect(await served(key, 2)).toBe(2);
    expect((await key.call("GET", "/caller")).body).toEqual({
      access: "write",
      limits: { requestsPerMonth: 5 },
      requests: 2,
    });
    expect(await succeed(service, "GET", `${db}/tokens/${key.id}`)).toMatchObject({
      subject: "acme",
      revoked: false,
      requests: 2,
      months: { "2100-01": 5, "2100-02": 2 },
    });
  });

  test("a rate is the token's own, refills evenly, and what it refuses is not counted", async () => {
    const db = await service.create();
    const [key, other] = [
      await limited(service, db, { requestsPerMinute: 4 }),
      await limited(service, db, { requestsPerMinute: 6 }),
    ];
    expect([await served(key, 8), await served(other, 8)]).toEqual([4, 6]);
    expect((await key.call("GET", "/caller")).status).toBe(429);
    expect((await key.send("GET", "")).headers.get("retry-after")).toBe("15");
    await pass(db, 30_000);
    expect(await served(key, 8)).toBe(2);
    expect((await succeed(service, "GET", `${db}/tokens/${key.id}`)).requests).toBe(6);
  });

  test("only a token via app reaches the Worker's own routes", async () => {
    const db = await service.create();
    const status = async (via: string[]) =>
      (await (await mint(service, db, { access: "read", via })).call("GET", "/app/timers")).status;
    expect([await status(["app"]), await status(["rest", "sql"])]).toEqual([200, 403]);
  });
});

describe("on the real clock", () => {
  const service = serviceForTests();
  const ROWS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 50000) SELECT i FROM n";
  const onStream = async (holder: Holder, statements: string[], baton?: string) => {
    const requests = statements.map((sql) => ({ type: "execute", stmt: { sql } }));
    return (await holder.call("POST", "/v3/pipeline", { baton, requests })).body;
  };

  test("the list has the counted tokens in pages, and says which are revoked", async () => {
    const db = await service.create();
    const keys = [];
    for (const expiresIn of [100, 200, 300])
      keys.push(await limited(service, db, { requestsPerMonth: 9 }, { expiresIn }));
    const uncounted = await limited(service, db, { maxSteps: 9 });
    await succeed(service, "DELETE", `${db}/tokens/${keys[1].id}`);
    const first = await succeed(service, "GET", `${db}/tokens?limit=2`);
    expect(first.tokens).toMatchObject([
      { id: keys[0].id, revoked: false },
      { id: keys[1].id, revoked: true },
    ]);
    await succeed(service, "DELETE", `${db}/tokens`);
    expect(await succeed(service, "GET", `${db}/tokens?after=${first.next}`)).toMatchObject({
      tokens: [{ id: keys[2].id, revoked: true }],
      next: null,
    });
    expect((await service.call("GET", `${db}/tokens/${uncounted.id}`)).body.code).toBe("token_not_counted");
    expect((await service.call("GET", `${db}/tokens/nonsense`)).body.code).toBe("unknown_token");
  });

  test("a token's steps bound its work on every route", async () => {
    const db = await service.create(
      `CREATE TABLE big(i INTEGER PRIMARY KEY); INSERT INTO big ${ROWS}; CREATE TABLE copy(i)`,
    );
    const stmt = { sql: "SELECT sum(i * i) FROM big" };
    const requests: [string, string, unknown?, string?][] = [
      ["POST", "/sql", stmt],
      ["POST", "/batch", { statements: [stmt] }],
      ["GET", "/rest/big?i=like.*x*"],
      ["POST", "/v3/pipeline", { requests: [{ type: "execute", stmt }, { type: "close" }] }],
      ["POST", "/v3/cursor", { batch: { steps: [{ stmt }] } }],
      ["POST", "/export", stmt],
      ["POST", "/import", "INSERT INTO copy SELECT sum(i * i) FROM big;", "application/sql"],
    ];
    const [key, free] = [
      await limited(service, db, { maxSteps: 10_000 }),
      await mint(service, db, { access: "write" }),
    ];
    for (const [method, path, body, type = "application/json"] of requests) {
      const answer = async ({ send }: Holder) => (await send(method, path, body, { "content-type": type })).text();
      expect(await answer(key), path).toContain("limit of 10000 steps");
      expect(await answer(free), path).not.toContain("steps");
    }
    expect(await key.query("SELECT i FROM big WHERE i = 7")).toEqual([[7]]);
    const pulled = async ({ call }: Holder) => (await call("POST", "/sync/pull", { protocol: 1, cursor: null })).body;
    const small = await limited(service, db, { maxSteps: 1500 });
    expect(JSON.stringify(await pulled(small)).length).toBeLessThan(JSON.stringify(await pulled(free)).length / 2);
  });

  test("a token's transaction ends on time though its client is silent, and says why", async () => {
    const db = await service.create(NOTES);
    const key = await limited(service, db, { transactionMilliseconds: 300 });
    const { baton } = await onStream(key, ["BEGIN", "DELETE FROM notes"]);
    await sleep(400);
    // The server's own limit would keep this writer waiting for 5 s.
    const write = service.fetch(
      "POST",
      `${db}/sql`,
      { sql: "DELETE FROM colours" },
      { signal: AbortSignal.timeout(4000) },
    );
    expect((await write).status).toBe(200);
    expect((await onStream(key, ["COMMIT"], baton)).message).toContain("transactionMilliseconds, 300 ms");
    expect(await service.rows(db, "SELECT count(*) FROM notes")).toEqual([[2]]);
  });

  test("a COMMIT lets the waiting writers in, though the next BEGIN comes with it", async () => {
    const db = await service.create(NOTES);
    const key = await limited(service, db, { transactionMilliseconds: 60_000 });
    const { baton } = await onStream(key, ["BEGIN IMMEDIATE"]);
    const write = service.rows(db, "DELETE FROM colours");
    await sleep(500);
    const next = await onStream(key, ["COMMIT", "BEGIN IMMEDIATE", "SELECT count(*) FROM colours", "COMMIT"], baton);
    expect(next.results[2].response.result.rows).toEqual([[{ type: "integer", value: "0" }]]);
    await write;
  });

  test("an import that outlasts a token's longest transaction is rolled back", async () => {
    const db = await service.create("CREATE TABLE t(a)");
    const key = await limited(service, db, { transactionMilliseconds: 1 });
    const response = await key.send("POST", "/import?table=t", `a\n${"some text\n".repeat(100_000)}`, {
      "content-type": "text/csv",
    });
    expect([response.status, (await response.json()).message]).toEqual([
      408,
      expect.stringContaining("transactionMilliseconds"),
    ]);
    expect(await service.rows(db, "SELECT count(*) FROM t")).toEqual([[0]]);
  });
});

test("a quota outlasts restarts within its stated overshoot, and few requests store a row", async () => {
  const [folder, service] = [newFolder(), new Service()];
  let stop = async () => {};
  const restart = async () => {
    await stop();
    ({ url: service.url, stop } = await startServer({
      script: "dist/server/worker.js",
      folder,
      port: 0,
      adminKey: ADMIN_KEY,
    }));
  };
  onTestFinished(() => stop());
  await restart();
  const db = await service.create();
  const key = await limited(service, db, { requestsPerMonth: 200 });
  const rowsWritten = async () => (await succeed(service, "GET", db)).usage.storageRowsWritten;
  // The sum of the months does not depend on the date.
  const counted = async () =>
    Object.values<number>((await succeed(service, "GET", `${db}/tokens/${key.id}`)).months).reduce(
      (sum, count) => sum + count,
    );
  const before = await rowsWritten();
  await served(key, 140);
  expect([await counted(), (await rowsWritten()) - before]).toEqual([140, 12]);
  await restart();
  const kept = await counted();
  expect(140 - kept).toBeLessThan(16);
  await served(key, 30);
  await expect.poll(rowsWritten, { timeout: 20_000 }).toBe(6);
  await restart();
  expect(await counted()).toBe(kept + 30);
});
