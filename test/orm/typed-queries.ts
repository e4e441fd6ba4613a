// Compiled against the built package by types.test.ts, and never run. Each marked line must fail to compile.
import { eq } from "drizzle-orm";
import type { BaseSQLiteDatabase } from "drizzle-orm/sqlite-core";
import { Hono } from "hono";
import { Database } from "quiredb";
import { drizzle } from "quiredb/drizzle";
import { migrate } from "quiredb/drizzle/migrator";
import { createWorker, type TenantEnv } from "quiredb/worker";
import { expectTypeOf } from "vitest";
import * as schema from "../../schema/timesheets.ts";

const { clients, employees, projects } = schema;
const local = drizzle(new Database(), { schema });
const remote = drizzle({ url: "https://host/db/acme", token: "token", schema, logger: true });
type Client = { id: number; name: string };

expectTypeOf(local.select().from(clients).all()).toEqualTypeOf<Client[]>();
expectTypeOf(remote.select().from(clients).all()).toEqualTypeOf<Promise<Client[]>>();
expectTypeOf(local.query.projects.findFirst({ with: { client: true } }).sync()?.client).toEqualTypeOf<
  Client | undefined
>();
expectTypeOf(local.delete(clients).run().changes).toEqualTypeOf<number>();
expectTypeOf(
  local.transaction((outer) => outer.transaction((inner) => inner.select().from(clients).all())),
).toEqualTypeOf<Client[]>();
expectTypeOf(local.transaction((outer) => void outer.delete(clients).run())).toEqualTypeOf<undefined>();
expectTypeOf(remote.transaction(async (outer) => outer.query.clients.findMany())).toEqualTypeOf<Promise<Client[]>>();
expectTypeOf(migrate(local, { migrationsFolder: "drizzle" }).dryRun).toEqualTypeOf<boolean>();
expectTypeOf(migrate(remote, { migrationsFolder: "drizzle" })).resolves.toHaveProperty("applied");
local.transaction((outer) => {
  if (Date.now() > 0) outer.rollback();
});

// Code written for any of Drizzle's SQLite drivers.
type AnyDriver = BaseSQLiteDatabase<"sync" | "async", unknown, typeof schema>;
const connection = { url: "https://host/db/acme", authToken: "token" };
[
  local,
  drizzle({ connection, schema }),
  drizzle(connection.url, { schema }),
  drizzle.mock({ schema }),
] satisfies AnyDriver[];
expectTypeOf((await remote.delete(clients)).rowsAffected).toEqualTypeOf<number>();
expectTypeOf((await remote.batch([remote.delete(clients)]))[0].meta.changes).toEqualTypeOf<number>();
migrate(local, { migrationsFolder: "drizzle", migrationsSchema: "unused by SQLite" });

const [names, first] = await remote.batch([
  remote.select({ name: clients.name }).from(clients),
  remote.query.clients.findFirst(),
]);
expectTypeOf(names).toEqualTypeOf<{ name: string }[]>();
expectTypeOf(first).toEqualTypeOf<Client | undefined>();

// @ts-expect-error a wrong column
local.insert(clients).values({ name: "x", nickname: "y" });
// @ts-expect-error a wrong column
remote.update(clients).set({ nickname: "y" });
// @ts-expect-error a wrong relation
local.query.clients.findMany({ with: { invoices: true } });
// @ts-expect-error a wrong table
remote.query.invoices.findMany();
// @ts-expect-error a wrong value type
local.insert(employees).values({ name: "x", active: "yes" });
// @ts-expect-error a wrong value type
remote.select().from(projects).where(eq(projects.status, "lost"));
// @ts-expect-error a missing required field
local.insert(projects).values({ name: "x" });
// @ts-expect-error a missing required field
remote.insert(projects).values({ clientId: 1 });
// @ts-expect-error an async callback
local.transaction(async (outer) => outer.select().from(clients).all());
// @ts-expect-error an async callback in a nested transaction
local.transaction((outer) => void outer.transaction(async () => undefined));
// @ts-expect-error a query that is never run
local.transaction((outer) => outer.delete(clients));
// @ts-expect-error only the remote driver has batches
local.batch([]);

const routes = new Hono<TenantEnv<{ GREETING: string }>>().get("/", async ({ env }) => {
  expectTypeOf(env.database.read((database) => drizzle(database).select().from(clients).all())).toEqualTypeOf<
    Client[]
  >();
  // @ts-expect-error an async callback
  await env.database.write(async () => 1);
  return new Response(env.GREETING);
});
createWorker({ routes });
