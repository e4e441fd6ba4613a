// libSQL's protocol, Hrana, in versions 2 and 3 and in JSON. Version 3 only adds to version 2.
import { type Context, Hono } from "hono";
import { allow, callerOf } from "../access/guard.ts";
import { readJson } from "../http/json-body.ts";
import type { Tenant } from "../tenant/tenant.ts";
import { answerCursor } from "./cursor.ts";
import { CURSOR_BODY, PIPELINE_BODY } from "./messages.ts";
import { answerPipeline } from "./pipeline.ts";

type TenantContext = Context<{ Bindings: Tenant }>;

export const hranaRoutes: Hono<{ Bindings: Tenant }> = new Hono<{ Bindings: Tenant }>()
  .get("/v2", allow("read"), supported)
  .get("/v3", allow("read"), supported)
  .post("/v2/pipeline", allow("read"), pipeline)
  .post("/v3/pipeline", allow("read"), pipeline)
  .post("/v3/cursor", allow("read"), cursor);

function supported(): Response {
  return Response.json({ encodings: ["json"] });
}

async function pipeline({ req, env: tenant }: TenantContext): Promise<Response> {
  return answerPipeline(tenant, callerOf(req), await readJson(req.raw, PIPELINE_BODY, tenant.limits.maxBodyBytes));
}

async function cursor({ req, env: tenant }: TenantContext): Promise<Response> {
  return answerCursor(tenant, callerOf(req), await readJson(req.raw, CURSOR_BODY, tenant.limits.maxBodyBytes));
}
