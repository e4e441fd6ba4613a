// The catalog and a tenant are two objects, and either can end between the steps of one change.
import { beforeAll, describe, expect, test } from "vitest";
import { faultyService } from "./faulty-service.ts";
import type { FaultKind } from "./faulty-storage.ts";

const { service, storage } = faultyService();
const ITEMS = "SELECT name FROM items";
let names = 0;

beforeAll(async () => {
  await service.call("PUT", "/db/source", { schema: "shop" });
  await service.rows("/db/source", "CREATE TABLE wide AS SELECT zeroblob(100000)");
  await service.call("PUT", "/db/source/policies/items", { using: "name <> 'hidden'" });
});

const CHANGES = {
  creation: { method: "PUT", body: { schema: "shop" }, policies: 0 },
  fork: { method: "PUT", body: { from: { db: "source" } }, policies: 1 },
  deletion: { method: "DELETE", body: undefined, policies: 0 },
};

/** Whether it exists. It must then be whole and listed, and otherwise neither. */
async function exists(name: string, policies: number) {
  const { status, body } = await service.sql(`/db/${name}`, ITEMS);
  const { databases } = (await service.call("GET", "/db?limit=1000")).body;
  expect([200, 404], body.message).toContain(status);
  expect(databases.some((entry) => entry.name === name)).toBe(status === 200);
  if (status === 404) return false;
  expect(body.rows).toEqual([["first"]]);
  expect((await service.call("GET", `/db/${name}/policies`)).body.policies).toHaveLength(policies);
  return true;
}

describe.each(Object.keys(CHANGES))("a %s is whole or absent, and the list agrees", (change) => {
  const { method, body, policies } = CHANGES[change];
  const wanted = method === "PUT";

  /** Returns whether the write that should fail was reached. */
  async function trial(side: string, kind: FaultKind, at: number) {
    const name = `d${++names}`;
    const db = `/db/${name}`;
    if (!wanted) await service.call("PUT", db, { schema: "shop" });
    const send = () => service.call(method, db, body);
    const { result, calls } = await storage.during(side === "tenant" ? db : "/catalog", { kind, at }, send);
    const place = `at write ${at}, answered by ${JSON.stringify(result)}`;
    expect(result.status < 300 || result.status >= 500, place).toBe(true);
    const isThere = await exists(name, policies);
    if (result.status < 300) expect(isThere, place).toBe(wanted);
    await storage.restart(db);
    expect(await exists(name, policies), place).toBe(isThere);
    if (isThere !== wanted) expect((await send()).status, place).toBeLessThan(300);
    expect(await exists(name, policies), place).toBe(wanted);
    return calls >= at;
  }

  test.each([
    ["tenant", "reset"],
    ["tenant", "error"],
    ["catalog", "reset"],
    ["catalog", "reset after"],
  ] as const)("when the writes of the %s in turn meet: %s", async (side, kind) => {
    let at = 1;
    // A reset loses all the writes since the last `await`, so most of a tenant's lead to the same state.
    while (await trial(side, kind, at)) at += side === "tenant" && kind === "reset" ? 3 : 1;
    expect(at).toBeGreaterThan(1);
  });
});
