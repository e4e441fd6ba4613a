import { Hono } from "hono";
import { createWorker, type TenantEnv } from "../../../worker/index.ts";

let answers = 0;

const routes = new Hono<TenantEnv>().get("/private", (context) => context.json("private"));
const publicRoutes = new Hono<TenantEnv>()
  .use(async (context, next) => {
    await next();
    context.header("cache-control", context.req.query("control") ?? "public, max-age=300");
    context.header("vary", context.req.query("vary"));
  })
  .get("/count/:table", ({ env, req, json }) =>
    json(
      env.database.read((db) =>
        db
          .prepare(`SELECT count(*) FROM ${req.param("table") === "notes" ? "notes" : "colours"}`)
          .pluck()
          .get(),
      ),
    ),
  )
  .get("/number", ({ env, json }) => json([++answers, env.caller.level]))
  .post("/clear", async ({ env, json }) =>
    json(await env.database.write((db) => db.prepare("DELETE FROM colours").run().changes)),
  );

const worker = createWorker({ routes, publicRoutes });

export const { Tenant, Catalog } = worker;
export default worker.handler;
