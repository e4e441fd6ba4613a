// Each client goes away in the middle, by closing its socket.
import { once } from "node:events";
import { request } from "node:http";
import { expect, test, vi } from "vitest";
import { AUTHORIZATION } from "../../support/service.ts";
import { sqliteFile } from "../../support/sqlite-file.ts";
import { wideRows } from "../sqlite-files.ts";
import { faultyService } from "./faulty-service.ts";

const { service, storage } = faultyService({ retentionMilliseconds: 700, transactionIdleMilliseconds: 1500 });
const PATIENCE = { timeout: 30_000, interval: 50 };
const SMALL = "CREATE TABLE t(id INTEGER PRIMARY KEY, n INTEGER, pad TEXT); INSERT INTO t VALUES (1, 1, '')";
/** Larger than the buffers between the object and the client. */
const LARGE = `CREATE TABLE t(id INTEGER PRIMARY KEY, n INTEGER, pad TEXT);
  INSERT INTO t(n, pad) SELECT 1, printf('%.60000c', 'x') FROM json_each('[${Array(200).fill(0)}]')`;

function open(method: string, path: string, headers = {}) {
  const sending = request(service.url + path, { method, headers: { ...AUTHORIZATION, ...headers }, agent: false });
  return sending.on("error", () => undefined);
}

/** A version that is being read is never pruned. */
async function hasNoHistory(db: string) {
  const { oldest, newest } = (await service.call("GET", `${db}/history`)).body;
  return oldest.version === newest.version;
}

async function expectUntouched(db: string, clean) {
  expect(await service.rows(db, "UPDATE t SET n = 2 RETURNING id")).toEqual([[1]]);
  await vi.waitFor(() => storage.expectNoGarbage(db, clean), PATIENCE);
}

test.concurrent.each([
  ["an upload", "PUT", "/file", "application/vnd.sqlite3"],
  ["an import of CSV", "POST", "/import?table=t", "text/csv"],
  ["an import of SQL", "POST", "/import", "application/sql"],
])("%s that breaks off leaves no row, no lock and no garbage", async (_, method, path, type) => {
  const contents = {
    "application/vnd.sqlite3": () => sqliteFile(wideRows(1000)),
    "text/csv": () => `n,pad\n${`1,${"x".repeat(997)}\n`.repeat(1000)}`,
    "application/sql": () => `INSERT INTO t(pad) VALUES ('${"x".repeat(968)}');\n`.repeat(1000),
  };
  const body = Buffer.from(contents[type]());
  for (const length of [{ "content-length": body.length }, { "transfer-encoding": "chunked" }]) {
    const db = await service.create(SMALL);
    const clean = await storage.footprint(db);
    const sending = open(method, db + path, { "content-type": type, ...length });
    sending.write(body.subarray(0, body.lastIndexOf("\n", 800_000) + 1 || 800_000));
    await vi.waitUntil(async () => (await storage.footprint(db)).bytes > clean.bytes + 100_000, PATIENCE);
    sending.destroy();
    await expectUntouched(db, clean);
  }
});

test.concurrent.each([
  ["a download", "GET", "/file"],
  ["a dump", "GET", "/dump"],
  ["an export that sorts", "POST", "/export", { sql: "SELECT * FROM t ORDER BY pad, id DESC" }],
  ["a libSQL cursor", "POST", "/v3/cursor", { batch: { steps: [{ stmt: { sql: "SELECT * FROM t" } }] } }],
])("%s that is dropped lets go of its version and its scratch", async (_, method, path, body?) => {
  const db = await service.create(LARGE);
  const clean = await storage.footprint(db);
  const reading = open(method, db + path).end(body && JSON.stringify(body));
  await once(reading, "response");
  await service.rows(db, "UPDATE t SET n = 2 WHERE id = 1");
  reading.destroy();
  await vi.waitUntil(() => hasNoHistory(db), PATIENCE);
  await storage.expectNoGarbage(db, clean);
});

test.concurrent("a transaction whose client is gone is rolled back, with the pages that it had spilled", async () => {
  const db = await service.create(SMALL);
  const clean = await storage.footprint(db);
  const insert = `INSERT INTO t(pad) SELECT printf('%.60000c', 'x') FROM json_each('[${Array(20).fill(0)}]')`;
  const requests = ["BEGIN", insert].map((sql) => ({ type: "execute", stmt: { sql } }));
  const { body } = await service.call("POST", `${db}/v3/pipeline`, { requests });
  expect(body.results.map(({ type }) => type)).toEqual(["ok", "ok"]);
  await expectUntouched(db, clean);
  const late = { baton: body.baton, requests: [{ type: "execute", stmt: { sql: "COMMIT" } }] };
  expect((await service.call("POST", `${db}/v3/pipeline`, late)).body.code).toBe("STREAM_EXPIRED");
});

test.concurrent("a writer that goes away while it waits does not keep the turn", async () => {
  const db = await service.create(SMALL);
  const clean = await storage.footprint(db);
  const begin = { requests: [{ type: "execute", stmt: { sql: "BEGIN IMMEDIATE" } }] };
  const { baton } = (await service.call("POST", `${db}/v3/pipeline`, begin)).body;
  const asked = async () => (await service.call("GET", db)).body.usage.requests;
  let alone = await asked();
  const waiting = open("POST", `${db}/v3/pipeline`).end(JSON.stringify(begin));
  await vi.waitUntil(async () => (await asked()) > ++alone, PATIENCE);
  waiting.destroy();
  await service.call("POST", `${db}/v3/pipeline`, { baton, requests: [{ type: "close" }] });
  await expectUntouched(db, clean);
});
