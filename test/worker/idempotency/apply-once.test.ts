import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { DatabaseClient } from "../../../client/index.ts";
import { ADMIN_KEY, serviceForTests } from "../../support/service.ts";

const service = serviceForTests();
const forgetful = serviceForTests("test/worker/idempotency/forgetful-worker.ts");
const TABLE = "CREATE TABLE t(id INTEGER PRIMARY KEY, a)";
const INSERT = { sql: "INSERT INTO t(a) VALUES ('é') RETURNING id, a" };
const count = async (db: string, on = service) => (await on.rows(db, "SELECT count(*) FROM t"))[0][0];

async function send(
  path: string,
  key: string,
  body: unknown,
  { on = service, token = ADMIN_KEY, method = "POST", headers = {} } = {},
) {
  const all = { authorization: `Bearer ${token}`, "idempotency-key": key, ...headers };
  const response = await on.fetch(method, path, body, { headers: all });
  const replayed = response.headers.has("idempotent-replayed");
  return { status: response.status, replayed, body: JSON.parse((await response.text()) || "null") };
}

test("a repeat gets the first answer, and writes nothing", async () => {
  const db = await service.create(TABLE);
  for (const [route, body] of [
    ["sql", INSERT],
    ["batch", { statements: [INSERT, INSERT] }],
  ]) {
    const first = await send(`${db}/${route}`, route, body);
    expect(first).toMatchObject({ status: 200, replayed: false });
    expect(await send(`${db}/${route}`, route, body)).toEqual({ ...first, replayed: true });
  }
  expect(await count(db)).toBe(3);
});

test("of many copies that wait behind a transaction, one is applied and all get its answer", async () => {
  const db = await service.create(TABLE);
  const session = new DatabaseClient({ url: service.url + db, token: ADMIN_KEY }).session();
  await session.sql("BEGIN IMMEDIATE");
  const copies = Promise.all(Array.from({ length: 10 }, () => send(`${db}/sql`, "k", INSERT)));
  await sleep(200);
  await session.close();
  expect((await copies).map(({ status, body }) => [status, body.rows])).toEqual(Array(10).fill([200, [[1, "é"]]]));
  expect(await count(db)).toBe(1);
});

test("a key is tied to its request and to its caller", async () => {
  const db = await service.create(TABLE);
  await send(`${db}/sql`, "k", INSERT);
  const reused = { status: 422, body: { code: "idempotency_key_reused" } };
  expect(await send(`${db}/sql`, "k", { sql: "DELETE FROM t" })).toMatchObject(reused);
  expect(await send(`${db}/batch`, "k", INSERT)).toMatchObject(reused);
  const { token } = (await service.call("POST", `${db}/tokens`, { access: "write" })).body;
  expect(await send(`${db}/sql`, "k", INSERT, { token })).toMatchObject({
    replayed: false,
    body: { rows: [[2, "é"]] },
  });
});

test("a request that fails leaves its key free, and one that changes nothing uses it up", async () => {
  const db = await service.create();
  expect((await send(`${db}/sql`, "insert", INSERT)).status).toBe(400);
  await service.rows(db, TABLE);
  await send(`${db}/sql`, "delete", { sql: "DELETE FROM t" });
  expect(await send(`${db}/sql`, "insert", INSERT)).toMatchObject({ status: 200, replayed: false });
  expect((await send(`${db}/sql`, "delete", { sql: "DELETE FROM t" })).replayed).toBe(true);
  expect(await count(db)).toBe(1);
});

test("a write whose answer is too large to keep is still applied once", async () => {
  const db = await service.create(TABLE);
  const large = { sql: "INSERT INTO t(a) VALUES (hex(zeroblob(500000))) RETURNING a" };
  expect((await send(`${db}/sql`, "k", large)).body.rows[0][0].length).toBe(1_000_000);
  expect(await send(`${db}/sql`, "k", large)).toMatchObject({ status: 409, body: { code: "already_applied" } });
  expect(await count(db)).toBe(1);
});

test("REST, an import and a restore are applied once", async () => {
  const db = await service.create(TABLE);
  const json = { headers: { "content-type": "application/json" } };
  const csv = `a\n${"some text\n".repeat(100_000)}`;
  const writes = [
    [`${db}/rest/t`, { a: 1 }, json, 1],
    [`${db}/import?table=t`, csv, { headers: { "content-type": "text/csv" } }, 100_001],
    [`${db}/rest/t?id=gt.2`, undefined, { method: "DELETE" }, 2],
    [`${db}/restore`, { version: 2 }, {}, 1],
  ];
  for (const [path, body, options, rows] of writes) {
    const copies = await Promise.all([send(path, path, body, options), send(path, path, body, options)]);
    expect(copies.map(({ replayed }) => replayed).sort()).toEqual([false, true]);
    expect([copies[1].status, copies[1].body, await count(db)]).toEqual([copies[0].status, copies[0].body, rows]);
  }
  await service.rows(db, "INSERT INTO t(id) VALUES (9)");
  for (const [path, body, options] of writes) expect((await send(path, path, body, options)).replayed).toBe(true);
  expect(await service.rows(db, "SELECT id FROM t")).toEqual([[1], [9]]);
});

test("a key that cannot be honoured is refused", async () => {
  const db = await service.create(TABLE);
  const pipeline = { requests: [{ type: "execute", stmt: INSERT }] };
  expect((await send(`${db}/v2/pipeline`, "k", pipeline)).status).toBe(400);
  expect((await send(`${db}/sql`, "k".repeat(256), INSERT)).status).toBe(400);
  expect(await count(db)).toBe(0);
});

test("keys are forgotten when they are too many or too old", async () => {
  const db = await forgetful.create(TABLE);
  const replayed = [];
  const write = async (key: string) =>
    replayed.push((await send(`${db}/sql`, key, INSERT, { on: forgetful })).replayed);
  for (const key of "abcadba") await write(key);
  await sleep(3100);
  for (const key of "dd") await write(key);
  expect(replayed).toEqual([false, false, false, true, false, true, false, false, true]);
  expect(await count(db, forgetful)).toBe(6);
});
