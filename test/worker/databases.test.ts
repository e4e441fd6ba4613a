import { expect, test } from "vitest";
import { ADMIN_KEY, serviceForTests } from "../support/service.ts";

const service = serviceForTests();
const names = async () => (await service.call("GET", "/db")).body.databases.map((entry) => entry.name);

test("/health needs no key", async () => {
  expect(await (await fetch(`${service.url}/health`)).json()).toEqual({ status: "ok" });
});

test.each([undefined, "Bearer", "Bearer wrong", `Bearer ${ADMIN_KEY}${ADMIN_KEY}`, "Bearer key", ADMIN_KEY])(
  "the authorization %s gets 401 on every route",
  async (authorization) => {
    for (const route of ["GET /db", "PUT /db/a", "DELETE /db/a", "POST /db/a/sql", "GET /db/a/file", "GET /other"]) {
      const [method, path] = route.split(" ");
      const response = await service.fetch(method, path, undefined, {
        headers: authorization ? { authorization } : {},
      });
      expect(response.status).toBe(401);
      expect(Object.keys(await response.json())).toEqual(["code", "message", "details", "hint"]);
    }
  },
);

test("no request to an unknown database creates it", async () => {
  for (const route of ["POST /sql", "POST /batch", "PUT /file", "GET /file", "GET /rest/t", "DELETE ", "GET "]) {
    const [method, path] = route.split(" ");
    const body = method.startsWith("P") ? { sql: "CREATE TABLE t(a)" } : undefined;
    const answer = await service.call(method, `/db/nobody${path}`, body);
    expect(answer).toMatchObject({ status: 404, body: { code: "unknown_database" } });
  }
  expect(await names()).not.toContain("nobody");
});

test.each(["Upper", "a.b", "a%20b", "a%2Fb", "%C3%A9", "%E0", "x".repeat(65)])(
  "the name %s is refused",
  async (name) => {
    expect(await service.call("PUT", `/db/${name}`)).toMatchObject({ status: 400, body: { code: "bad_name" } });
    expect((await service.sql(`/db/${name}`, "SELECT 1")).status).toBe(400);
  },
);

test("creating twice keeps the data, and the version grows with each commit", async () => {
  const db = await service.create("CREATE TABLE t(a)");
  const { body: before } = await service.call("GET", db);
  await service.rows(db, "INSERT INTO t VALUES (1); INSERT INTO t VALUES (2)");
  await service.rows(db, "SELECT * FROM t");
  expect((await service.call("PUT", db)).status).toBe(200);
  expect(await service.call("GET", db)).toEqual({
    status: 200,
    body: { ...before, version: before.version + 1, usage: expect.any(Object) },
  });
  expect((await service.call("PUT", db, { schema: "places" })).status).toBe(409);
  expect(await service.rows(db, "SELECT a FROM t")).toEqual([[1], [2]]);
});

test("of several requests that create one name at once, one succeeds", async () => {
  const answers = await Promise.all([1, 2, 3, 4].map(() => service.call("PUT", "/db/race")));
  expect(answers.map((answer) => answer.status).sort()).toEqual([200, 200, 200, 201]);
});

test("a database is created on a schema, and an unknown schema or field creates nothing", async () => {
  const created = await service.call("PUT", "/db/geo", { schema: "places" });
  expect(created).toMatchObject({ status: 201, body: { name: "geo", schema: "places" } });
  expect(await service.rows("/db/geo", "SELECT count(*) FROM zip_codes")).toEqual([[0]]);
  for (const body of [{ schema: "constructor" }, { shema: "places" }, "{"]) {
    expect((await service.call("PUT", "/db/refused", body)).status).toBe(400);
  }
  expect((await service.call("GET", "/db/refused")).status).toBe(404);
});

test("a deleted database is gone, and its name starts afresh", async () => {
  const db = await service.create("CREATE TABLE t(a); INSERT INTO t VALUES (1); SELECT * FROM t");
  expect((await service.call("DELETE", db)).status).toBe(200);
  expect((await service.sql(db, "SELECT * FROM t")).status).toBe(404);
  expect(await names()).not.toContain(db.slice("/db/".length));
  expect((await service.call("PUT", db)).status).toBe(201);
  expect((await service.sql(db, "SELECT * FROM t")).body.message).toBe("no such table: t");
});

test("the list comes in pages, by name", async () => {
  for (const name of ["zz-c", "zz-a", "zz-b"]) await service.call("PUT", `/db/${name}`);
  const first = await service.call("GET", "/db?after=zz&limit=2");
  expect(first.body).toMatchObject({ databases: [{ name: "zz-a", schema: null }, { name: "zz-b" }], next: "zz-b" });
  const second = await service.call("GET", "/db?after=zz-b&limit=1");
  expect(second.body).toMatchObject({ databases: [{ name: "zz-c" }], next: null });
  expect((await service.call("GET", "/db?limit=0")).status).toBe(400);
});

test("an unknown route gets 404, and a known one with the wrong method 405", async () => {
  const db = await service.create();
  expect(await service.call("GET", `${db}/nothing`)).toMatchObject({ status: 404, body: { code: "unknown_route" } });
  expect(await service.call("GET", `${db}/sql`)).toMatchObject({ status: 405, body: { hint: "Use POST." } });
  expect((await service.call("POST", "/db")).status).toBe(405);
  expect((await service.call("GET", `${db}/`)).status).toBe(200);
});

test("a misspelt query option is refused, and changes nothing", async () => {
  const db = await service.create("CREATE TABLE t(a)");
  const file = await service.download(db);
  await service.rows(db, "INSERT INTO t VALUES (1)");
  const answers = [
    await service.call("GET", "/db?limt=1"),
    await service.call("GET", `${db}/file?verison=1`),
    await service.call("PUT", `${db}/file?uplaod=1`, file),
    await service.call("GET", `${db}/dump?version=1`),
  ];
  expect(answers.map(({ status, body }) => [status, body.message, body.hint])).toEqual([
    [400, 'There is no option "limt".', "The options are after, limit."],
    [400, 'There is no option "verison".', "The options are version."],
    [400, 'There is no option "uplaod".', "The options are upload, size."],
    [400, 'There is no option "version".', "This route takes none."],
  ]);
  expect(await service.rows(db, "SELECT a FROM t")).toEqual([[1]]);
});
