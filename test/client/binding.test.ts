import { expect, test } from "vitest";
import { serviceForTests } from "../support/service.ts";

const service = serviceForTests("test/client/calling-worker.ts");

test("the client runs inside a Worker, through a binding", async () => {
  const db = await service.create("CREATE TABLE counter(n); INSERT INTO counter VALUES (41)");
  expect(await service.call("GET", db.replace("/db/", "/count/"))).toEqual({ status: 200, body: [[42]] });
});
