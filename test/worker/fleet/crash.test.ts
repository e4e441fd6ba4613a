import { expect, test } from "vitest";
import { memoryDisk, scratchFolders } from "../../support/scratch-folder.ts";
import { launch } from "../../support/server-process.ts";
import { ADMIN_KEY } from "../../support/service.ts";
import { clientOf, columnsOf, eventually, FIRST, reaches, SECOND, TWINS } from "./fleet.ts";

const folder = scratchFolders(memoryDisk())();
const names = Array.from({ length: 1000 }, (_, index) => `t${String(index).padStart(3, "0")}`);
const doomed = ["t000", "t333", "t499", "t500", "t998"];

async function serve() {
  const server = launch(["dist/cli/main.js", "serve", "--port", "0", "--data", folder], { QUIRE_ADMIN_KEY: ADMIN_KEY });
  const client = clientOf(await server.url());
  return { server, client, schema: client.schema("crm") };
}

async function forEachName(work: (name: string) => Promise<unknown>) {
  const queue = names.values();
  const lane = async () => {
    for (const name of queue) await work(name);
  };
  await Promise.all(Array.from({ length: 16 }, lane));
}

test("a rollout over 1,000 tenants goes on by itself after kill -9, and ends with the right status for each", async () => {
  const before = await serve();
  await before.schema.post([FIRST]);
  await forEachName((name) => before.client.database(name).create({ schema: "crm" }));
  for (const name of doomed) await before.client.database(name).sql(TWINS);
  await before.schema.post([SECOND]);
  const halfway = await eventually(async () => {
    const progress = await before.schema.progress();
    expect(progress.done).toBeGreaterThanOrEqual(500);
    return progress;
  });
  await before.server.killGroup();
  expect(halfway.pending).toBeGreaterThan(200);

  // Asking a tenant does not wake the catalog, so only its alarm can bring the migration to the last one.
  const { client, schema } = await serve();
  await eventually(async () => expect(await columnsOf(client, "t999")).toContain("phone"));
  await reaches(schema, "finished", 995, 0, 5);
  const failure = { status: "failed", migration: SECOND.name, reason: expect.stringContaining("UNIQUE") };
  const success = { status: "done", migration: null, reason: null };
  expect(await Array.fromAsync(schema.tenants())).toEqual(
    names.map((name) => ({ name, ...(doomed.includes(name) ? failure : success) })),
  );
  const facts = `SELECT (SELECT count(*) FROM pragma_table_info('people')), (SELECT count(*) FROM people),
    (SELECT count(*) FROM _cf_quire_migrations)`;
  await forEachName(async (name) => {
    expect((await client.database(name).sql(facts)).rows, name).toEqual([
      doomed.includes(name) ? [2, 2, 1] : [3, 0, 2],
    ]);
  });
}, 180_000);
