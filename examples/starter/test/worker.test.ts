import { deepEqual, rejects } from "node:assert/strict";
import { after, test } from "node:test";
import { ServiceClient } from "quiredb/client";
import { drizzle } from "quiredb/drizzle";
import { createTestHarness } from "wrangler";
import { tasks } from "../src/schema.ts";

const adminKey = "key-for-tests";
const server = createTestHarness({
  workers: [{ configPath: "./wrangler.toml", secrets: { QUIRE_ADMIN_KEY: adminKey } }],
});
const { url } = await server.listen();
after(() => server.close());

const service = new ServiceClient({ url, token: adminKey });

async function newTenant(name: string) {
  const tenant = service.database(name);
  await tenant.create({ schema: "app" });
  return tenant;
}

test("the route lists the tasks that are not done", async () => {
  const acme = await newTenant("acme");
  await drizzle(acme)
    .insert(tasks)
    .values([{ title: "Install", done: true }, { title: "Ship" }]);

  const response = await acme.request("GET", "/app/open-tasks");
  const open = (await response.json()) as { title: string }[];
  deepEqual(
    open.map(({ title }) => title),
    ["Ship"],
  );
});

test("a token opens its own tenant and no other", async () => {
  const north = await newTenant("north");
  await newTenant("south");
  const { token } = await north.createToken({ access: "read" });

  deepEqual(await drizzle({ url: north.url, token }).select().from(tasks), []);
  await rejects(new ServiceClient({ url, token }).database("south").sql("SELECT * FROM tasks"), { status: 403 });
});

test("a table is closed to tokens until it has a grant or a policy", async () => {
  const east = await newTenant("east");
  await east.sql("CREATE TABLE invoices(total)");
  const { token } = await east.createToken({ access: "read" });
  const member = new ServiceClient({ url, token }).database("east");

  await rejects(member.sql("SELECT * FROM invoices"), { status: 403 });
  await east.sql("GRANT SELECT ON invoices TO PUBLIC");
  deepEqual((await member.sql("SELECT * FROM invoices")).rows, []);
});
