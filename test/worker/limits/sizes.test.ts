import { expect, test } from "vitest";
import { sqliteFile } from "../../support/sqlite-file.ts";
import { limitedService, naming } from "./limited-service.ts";

const PAGES = 20;
const service = limitedService({
  maxBodyBytes: 500,
  maxResultBytes: 2000,
  maxFileBytes: PAGES * 4096,
  maxRestRows: 3,
  maxRestDepth: 3,
});
/** Makes a file of this many pages: the schema's, the table's, and those that the blob overflows to. */
const filling = (pages: number) => `CREATE TABLE t(a); INSERT INTO t VALUES (zeroblob(${(pages - 2) * 4092 + 1000}))`;

test.each([
  ["POST", "/sql", '{"sql":"SELECT 1"}'],
  ["POST", "/batch", '{"statements":[]}'],
  ["POST", "/rest/t", '{"a":1}'],
  ["POST", "/v2/pipeline", '{"requests":[{"type":"close"}]}'],
  ["POST", "/migrations", '{"migrations":[]}'],
  ["POST", "/tokens", '{"access":"read"}'],
  ["PUT", "/policies/t", '{"using":"1"}'],
  ["PATCH", "", '{"public":[]}'],
])("maxBodyBytes on %s %s", async (method, route, body) => {
  const db = await service.create("CREATE TABLE t(a)");
  expect(await service.call(method, db + route, body.padEnd(501))).toMatchObject({
    status: 413,
    body: naming("maxBodyBytes"),
  });
  expect((await service.fetch(method, db + route, body.padEnd(500))).ok).toBe(true);
});

test("maxResultBytes", async () => {
  const db = await service.create();
  const ask = (length: number) =>
    service.fetch("POST", `${db}/sql`, { sql: "SELECT printf('%.*c', ?, 'x') AS a", params: [length] });
  const room = 2000 - (await (await ask(1)).text()).length + 1;
  expect(await (await ask(room)).text()).toHaveLength(2000);
  const refused = await ask(room + 1);
  expect([refused.status, await refused.json()]).toMatchObject([413, naming("maxResultBytes")]);
});

test("maxFileBytes, for a database that grows", async () => {
  const db = await service.create();
  expect(await service.sql(db, filling(PAGES + 1))).toMatchObject({ status: 413, body: naming("maxFileBytes") });
  await service.rows(db, filling(PAGES));
  expect((await service.call("GET", db)).body.sizeBytes).toBe(PAGES * 4096);
});

test("maxFileBytes, for an upload", async () => {
  const db = await service.create();
  const upload = (pages: number) => service.call("PUT", `${db}/file`, sqliteFile(filling(pages)));
  expect(await upload(PAGES + 1)).toMatchObject({ status: 413, body: naming("maxFileBytes") });
  expect((await upload(PAGES)).body.sizeBytes).toBe(PAGES * 4096);
});

test("maxFileBytes, for an imported file", async () => {
  const db = await service.create();
  const load = (length: number) => service.call("POST", `${db}/import?format=sql`, "CREATE TABLE t(a);".padEnd(length));
  expect(await load(PAGES * 4096 + 1)).toMatchObject({ status: 413, body: naming("maxFileBytes") });
  expect((await load(PAGES * 4096)).status).toBe(200);
});

test("maxRestRows", async () => {
  const db = await service.create("CREATE TABLE t AS SELECT value AS a FROM generate_series(1, 4)");
  const range = async (last: number) => {
    const response = await service.fetch("GET", `${db}/rest/t?a=lte.${last}`);
    return [(await response.json()).length, response.headers.get("content-range")];
  };
  expect([await range(3), await range(4)]).toEqual([
    [3, "0-2/*"],
    [3, "0-2/*"],
  ]);
});

test("maxRestDepth", async () => {
  const db = await service.create("CREATE TABLE t AS SELECT 1 AS a");
  const ask = (depth: number) =>
    service.call("GET", `${db}/rest/t?or=(${"or(".repeat(depth - 1)}a.eq.1${")".repeat(depth)}`);
  expect((await ask(3)).body).toEqual([{ a: 1 }]);
  expect(await ask(4)).toMatchObject({ status: 400, body: naming("maxRestDepth") });
});
