import { expect, test } from "vitest";
import { serviceForTests } from "../../support/service.ts";
import { callerWith, mint, NOTES, succeed } from "./callers.ts";

const service = serviceForTests();

async function publicColours() {
  const db = await service.create(NOTES);
  expect(await succeed(service, "PATCH", db, { public: ["COLOURS"] })).toMatchObject({ public: ["colours"] });
  const anyone = callerWith(service, db);
  return { db, anyone, get: (headers = {}) => anyone.send("GET", "/rest/colours", undefined, headers) };
}

test("without a key, only public tables answer, and the refusals tell nothing", async () => {
  const { db, anyone } = await publicColours();
  expect(await anyone.call("GET", "/rest/Colours")).toEqual({ status: 200, body: [{ name: "red" }] });
  const refusal = await anyone.call("GET", "/rest/notes?select=wrong");
  expect(refusal.status).toBe(401);
  expect(await anyone.call("GET", "/rest/missing")).toEqual(refusal);
  expect(await anyone.call("GET", "/rest/sqlite_master")).toEqual(refusal);
  expect(await callerWith(service, "/db/missing").call("GET", "/rest/colours")).toEqual(refusal);
  expect((await callerWith(service, db, "wrong").call("GET", "/rest/colours")).status).toBe(401);
  await succeed(service, "PATCH", db, { public: [] });
  expect(await anyone.call("GET", "/rest/colours")).toEqual(refusal);
});

test("a public view shows part of a closed table, and policies hold with no claims", async () => {
  const db = await service.create(`${NOTES}; CREATE VIEW ids AS SELECT id FROM notes`);
  await succeed(service, "PATCH", db, { public: ["ids"] });
  await succeed(service, "PUT", `${db}/policies/notes`, { using: "id = 2 OR owner = auth('sub')" });
  expect((await callerWith(service, db).call("GET", "/rest/ids")).body).toEqual([{ id: 2 }]);
});

test("the ETag gives 304 until the data, a policy or the kind of answer changes", async () => {
  const { db, get } = await publicColours();
  let etag = (await get()).headers.get("etag") ?? "";
  for (const change of [
    () => service.rows(db, "INSERT INTO colours VALUES ('blue')"),
    () => succeed(service, "PUT", `${db}/policies/colours`, { using: "name = 'red'" }),
  ]) {
    const same = await get({ "if-none-match": `"other", ${etag}` });
    expect([same.status, same.headers.get("etag"), await same.text()]).toEqual([304, etag, ""]);
    await change();
    const changed = await get({ "if-none-match": etag });
    expect(changed.status).toBe(200);
    etag = changed.headers.get("etag") ?? "";
  }
  expect((await get({ "if-none-match": etag, prefer: "count=exact" })).status).toBe(200);
  await succeed(service, "PATCH", db, { public: null });
  expect((await get({ "if-none-match": etag })).status).toBe(401);
});

test("Cache-Control is a setting, and is on no refusal and no answer to a token", async () => {
  const { db, anyone, get } = await publicColours();
  const control = async (response: Promise<Response>) => (await response).headers.get("cache-control");
  expect(await control(get())).toBe("public, max-age=60");
  await succeed(service, "PATCH", db, { cacheControl: "public, max-age=3600" });
  expect(await control(get())).toBe("public, max-age=3600");
  expect(await control(anyone.send("GET", "/rest/colours?select=wrong"))).toBeNull();
  expect(await control((await mint(service, db, { access: "read" })).send("GET", "/rest/colours"))).toBeNull();
});

test.each([{ public: ["colours", "missing"] }, { public: "notes" }, { cacheControl: "a\r\nb: c" }, { other: 1 }])(
  "the settings %j are refused whole",
  async (settings) => {
    const db = await service.create(NOTES);
    const before = await succeed(service, "GET", db);
    expect((await service.call("PATCH", db, { cacheControl: "no-cache", ...settings })).status).toBe(400);
    expect(await succeed(service, "GET", db)).toEqual({ ...before, usage: expect.any(Object) });
  },
);

test("by default a page on any origin may call, and may read refusals and Content-Range", async () => {
  const { anyone, get } = await publicColours();
  const origin = "https://app.example";
  const preflight = await anyone.send("OPTIONS", "/rest/notes", undefined, {
    origin,
    "access-control-request-method": "PATCH",
    "access-control-request-headers": "authorization,prefer",
  });
  expect([preflight.status, Object.fromEntries(preflight.headers)]).toMatchObject([
    204,
    {
      "access-control-allow-origin": "*",
      "access-control-allow-headers": "authorization,prefer",
      "access-control-allow-methods": expect.stringContaining("PATCH"),
    },
  ]);
  for (const { headers } of [await get({ origin }), await anyone.send("GET", "/file", undefined, { origin })]) {
    expect(headers.get("access-control-allow-origin")).toBe("*");
    expect(headers.get("access-control-expose-headers")).toContain("content-range");
    expect(headers.get("access-control-expose-headers")).toContain("quire-version");
  }
});
