import { sql } from "drizzle-orm";
import { Hono } from "hono";
import { drizzle } from "quiredb/drizzle";
import { createWorker } from "quiredb/worker";
import { countries, samples } from "./library.ts";

const add = (database, code: string) => drizzle(database).insert(countries).values({ code, name: "new" }).run();

const routes = new Hono()
  .get("/who", ({ env, req }) => Response.json({ ...env.caller, db: req.param("db"), hasBindings: "TENANTS" in env }))
  .get("/countries", ({ env }) =>
    Response.json(env.database.read((database) => drizzle(database).select().from(countries).all())),
  )
  .get("/escape/:method", ({ env, req }) =>
    Response.json(env.database.read((database) => !database[req.param("method")]())),
  )
  .post("/write-in-read", ({ env }) => Response.json(env.database.read((database) => add(database, "a"))))
  .post("/add/:code", async ({ env, req }) => {
    const work = (database) => {
      add(database, `${req.param("code")}-first`);
      drizzle(database).run(sql`insert into countries values (${req.param("code")}, 'new')`);
    };
    return Response.json((await env.database.write(work)) ?? null);
  });

const worker = createWorker({ routes });

export const { Tenant, Catalog } = worker;

export default {
  async fetch(request: Request, bindings, context) {
    const db = new URL(request.url).searchParams.get("through-binding");
    if (db === null) return worker.handler.fetch(request, bindings, context);
    // The platform's service binding from a Worker to itself.
    const binding = context.exports.default;
    const remote = drizzle({ url: `https://quire.invalid${db}`, token: bindings.QUIRE_ADMIN_KEY, binding });
    const [{ hugeBlob, bytes }] = await remote.transaction(async (transaction) =>
      transaction
        .insert(samples)
        .values({ hugeBlob: 10n ** 20n, bytes: new Uint8Array([7]) })
        .returning(),
    );
    return Response.json([String(hugeBlob), [...bytes]]);
  },
};
