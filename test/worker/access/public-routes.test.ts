import { expect, test, vi } from "vitest";
import { callerWith, mint, NOTES, succeed } from "./callers.ts";
import { miniflareService } from "./miniflare-service.ts";

const service = miniflareService({}, "test/worker/access/public-routes-worker.ts");

test("a public route serves anyone, with no more rights than anyone has, and opens no other route", async () => {
  const db = await service.create(NOTES);
  await succeed(service, "PATCH", db, { public: ["colours"] });
  const [nobody, writer] = [callerWith(service, db), await mint(service, db, { access: "write" })];
  expect((await nobody.call("GET", "/app/count/colours")).body).toBe(1);
  const refused = [
    ["GET", "/count/notes"],
    ["POST", "/clear"],
    ["GET", "/private"],
    ["GET", "/missing"],
    ["POST", "/number"],
  ];
  const statuses = await Promise.all(
    refused.map(async ([method, path]) => (await nobody.send(method, `/app${path}`)).status),
  );
  expect(statuses).toEqual([403, 401, 401, 401, 401]);
  expect([(await writer.call("GET", "/app/count/notes")).body, (await writer.call("POST", "/app/clear")).body]).toEqual(
    [2, 1],
  );
  const guarded = await writer.send("GET", "/app/private");
  expect([guarded.status, guarded.headers.get("cache-control")]).toEqual([200, null]);
});

test("the edge cache keeps a public route's answer as its own Cache-Control says, and only for callers without a key", async () => {
  const db = await service.create();
  const get = (query = "") => callerWith(service, db).send("GET", `/app/number${query}`);
  await vi.waitFor(async () => expect((await get()).headers.get("cf-cache-status")).toBe("HIT"), 5000);
  const { headers } = await get();
  expect([headers.get("cache-control"), headers.get("vary")]).toEqual([
    "public, max-age=300",
    expect.stringContaining("authorization"),
  ]);
  expect((await (await mint(service, db, { access: "read" })).call("GET", "/app/number")).body[1]).toBe("read");
  for (const query of ["?control=no-store", "?control=private,max-age=9", "?vary=accept-language", "?vary=origin"]) {
    const numbers = new Set();
    for (let count = 0; count < 4; count++) numbers.add((await (await get(query)).json())[0]);
    expect(numbers.size, query).toBe(4);
  }
});
