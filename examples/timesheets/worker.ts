// A Worker with two routes of its own, which run inside each tenant's Durable Object.
import { eq } from "drizzle-orm";
import { Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { drizzle } from "quiredb/drizzle";
import { createWorker, type TenantEnv } from "quiredb/worker";
import { migrations } from "../../migrations/timesheets/index.ts";
import { projects } from "../../schema/timesheets.ts";
import { projectCost } from "./project-cost.ts";

function noSuchProject(): never {
  throw new HTTPException(404, { message: "There is no such project." });
}

const routes = new Hono<TenantEnv>()
  .get("/projects/:id{[0-9]+}/cost", (context) => {
    const id = Number(context.req.param("id"));
    return context.json(context.env.database.read((database) => projectCost(drizzle(database), id)) ?? noSuchProject());
  })
  // Closing and pricing are one transaction, so no time can be booked between them.
  .post("/projects/:id{[0-9]+}/close", async (context) => {
    const id = Number(context.req.param("id"));
    const finalCost = await context.env.database.write((database) => {
      const db = drizzle(database);
      db.update(projects).set({ status: "closed" }).where(eq(projects.id, id)).run();
      return projectCost(db, id) ?? noSuchProject();
    });
    return context.json(finalCost);
  });

const worker = createWorker({ schemas: { timesheets: migrations }, routes });

export const { Tenant, Catalog } = worker;

export default worker.handler;
