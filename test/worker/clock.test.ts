import { expect, test } from "vitest";
import { serviceForTests } from "../support/service.ts";

const service = serviceForTests();

// A run with the clock set ahead shows nothing about the Worker unless workerd's clock has moved too.
test("SQL in the Worker has the same time as the tests", async () => {
  await service.call("PUT", "/db/clock");
  const before = Math.floor(Date.now() / 1000);
  const [[seconds]] = await service.rows("/db/clock", "SELECT unixepoch()");
  expect(seconds).toBeGreaterThanOrEqual(before - 1);
  expect(seconds).toBeLessThanOrEqual(Date.now() / 1000 + 1);
});
