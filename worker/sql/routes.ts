import { Hono } from "hono";
import { allow, callerOf } from "../access/guard.ts";
import { readJson } from "../http/json-body.ts";
import { answerBatch, answerScript, BATCH_BODY, SCRIPT_BODY } from "./answers.ts";
import type { SqlHost } from "./host.ts";

/** SQL in JSON: one script, or a batch of statements. */
export const sqlRoutes: Hono<{ Bindings: SqlHost }> = new Hono<{ Bindings: SqlHost }>()
  .post("/db/:db/sql", allow("read", { via: "sql", takesKey: true }), async ({ req, env: tenant }) =>
    answerScript(tenant, callerOf(req), req.raw, await readJson(req.raw, SCRIPT_BODY, tenant.limits.maxBodyBytes)),
  )
  .post("/db/:db/batch", allow("read", { via: "sql", takesKey: true }), async ({ req, env: tenant }) =>
    answerBatch(tenant, callerOf(req), req.raw, await readJson(req.raw, BATCH_BODY, tenant.limits.maxBodyBytes)),
  );
