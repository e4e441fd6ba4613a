import type { Context, Hono } from "hono";
import { allow, callerOf, guard } from "../access/guard.ts";
import { downloadFile } from "../file/download.ts";
import { uploadFile } from "../file/upload.ts";
import { readJson } from "../http/json-body.ts";
import { createRouter } from "../http/router.ts";
import { readRows } from "../rest/read-rows.ts";
import { answerBatch, answerScript, BATCH_BODY, SCRIPT_BODY } from "../sql/answers.ts";
import type { Tenant } from "./tenant.ts";

type TenantContext = Context<{ Bindings: Tenant }>;

/** What a database answers inside its Durable Object. A route without `allow` is for owners and the admin key. */
export const tenantRoutes: Hono<{ Bindings: Tenant }> = createRouter<{ Bindings: Tenant }>()
  .use(guard)
  .get("/db/:db", allow("read"), facts)
  .post("/db/:db/sql", allow("read"), async ({ req, env: tenant }) =>
    answerScript(tenant, callerOf(req), await readJson(req.raw, SCRIPT_BODY, tenant.limits.maxBodyBytes)),
  )
  .post("/db/:db/batch", allow("read"), async ({ req, env: tenant }) =>
    answerBatch(tenant, callerOf(req), await readJson(req.raw, BATCH_BODY, tenant.limits.maxBodyBytes)),
  )
  .get("/db/:db/rest/:table", allow("public"), ({ req, env: tenant }) =>
    readRows(tenant, callerOf(req), req.param("table"), new URL(req.url).searchParams),
  )
  .get("/db/:db/file", ({ req, env: tenant }) => downloadFile(tenant, req.param("db"), req.method === "HEAD"))
  .put("/db/:db/file", async (context) => {
    await uploadFile(context.env, context.req.raw);
    return facts(context);
  });

function facts({ req, env: tenant }: TenantContext): Response {
  return Response.json({ name: req.param("db"), ...tenant.facts() });
}
