import { expect, test, vi } from "vitest";
import { callerWith, mint, NOTES, succeed } from "./callers.ts";
import { miniflareService } from "./miniflare-service.ts";

const service = miniflareService({ QUIRE_CORS_ORIGINS: "https://a.example, https://b.example/" });

async function publicColours(cacheControl?: string) {
  const db = await service.create(NOTES);
  await succeed(service, "PATCH", db, { public: ["colours"], cacheControl });
  const anyone = callerWith(service, db);
  return { db, anyone, get: (headers = {}) => anyone.send("GET", "/rest/colours", undefined, headers) };
}

test("the edge cache answers callers without a key, by the kind of answer, and never those with one", async () => {
  const { db, anyone, get } = await publicColours();
  await vi.waitFor(async () => expect((await get()).headers.get("cf-cache-status")).toBe("HIT"), 5000);
  await service.rows(db, "UPDATE colours SET name = 'blue'");
  const cached = await get();
  expect(await cached.json()).toEqual([{ name: "red" }]);
  expect((await get({ "if-none-match": cached.headers.get("etag") })).status).toBe(304);
  expect(await (await get({ prefer: "count=exact" })).json()).toEqual([{ name: "blue" }]);
  const reader = await mint(service, db, { access: "read" });
  expect((await reader.call("GET", "/rest/colours")).body).toEqual([{ name: "blue" }]);
  expect((await reader.call("GET", "/rest/notes")).status).toBe(200);
  expect((await anyone.call("GET", "/rest/notes")).status).toBe(401);
});

test("with no-cache, each request sees the newest rows", async () => {
  const { db, get } = await publicColours("no-cache");
  for (const name of ["a", "b", "c"]) {
    await service.rows(db, "UPDATE colours SET name = ?", [name]);
    expect(await (await get()).json()).toEqual([{ name }]);
  }
});

test("only the configured origins are allowed, also in answers from the cache", async () => {
  const { get } = await publicColours();
  const allowed = async (origin: string) => (await get({ origin })).headers.get("access-control-allow-origin");
  expect(await allowed("https://a.example")).toBe("https://a.example");
  expect(await allowed("https://b.example")).toBe("https://b.example");
  expect(await allowed("https://a.example.org")).toBeNull();
});
