import { expect, test } from "vitest";
import { AUTHORIZATION } from "../../support/service.ts";
import { limitedService } from "./limited-service.ts";

const service = limitedService({ maxBodyBytes: 100_000 });

test.each([
  ["/batch", "application/json"],
  ["/rest/t", "application/json"],
  ["/rest/t", "application/json; source=csv"],
])("%s refuses a short body of very many objects, sent as %s", async (route, type) => {
  const db = await service.create("CREATE TABLE t(a)");
  const headers = { ...AUTHORIZATION, "content-type": type };
  const response = await service.fetch("POST", db + route, Array(30_000).fill({}), { headers });
  expect(response.status).toBe(413);
  expect((await response.json()).message).toContain("more arrays, objects and values");
});
