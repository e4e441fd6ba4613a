import type { Context, Hono, Next } from "hono";
import { hasLevel } from "../access/caller.ts";
import { allow, callerOf, guard } from "../access/guard.ts";
import { listPolicies, POLICY_BODY, removePolicy, setPolicy, showPolicy } from "../access/policy-routes.ts";
import { changeSettings, SETTINGS_BODY, shownSettings } from "../access/settings-route.ts";
import { mintToken, revokeAllTokens, revokeToken, TOKEN_BODY } from "../access/token-routes.ts";
import { APP_PATH } from "../app/app-routes.ts";
import { downloadFile } from "../file/download.ts";
import { uploadFile } from "../file/upload.ts";
import { RESTORE_BODY, restore, showHistory } from "../history/restore.ts";
import { hranaRoutes } from "../hrana/routes.ts";
import { readJson } from "../http/json-body.ts";
import { createRouter } from "../http/router.ts";
import { applyOnce } from "../idempotency/apply-once.ts";
import { largeBodyBytes } from "../limits/body-room.ts";
import { migrationRoutes } from "../migrations/routes.ts";
import { answerTenantDocument } from "../openapi/tenant-document.ts";
import { readRows } from "../rest/read.ts";
import { writeRows } from "../rest/write/write.ts";
import { answerBatch, answerScript, BATCH_BODY, SCRIPT_BODY } from "../sql/answers.ts";
import { pull } from "../sync/pull.ts";
import { push } from "../sync/push.ts";
import { PULL_BODY, PUSH_BODY, readMessage } from "../sync/requests.ts";
import { transferRoutes } from "../transfer/routes.ts";
import type { Tenant } from "./tenant.ts";

type TenantContext = Context<{ Bindings: Tenant }>;

const HRANA_ROUTES = /^\/db\/[^/]+\/v[23]\//;

/** What a database answers inside its Durable Object. A route without `allow` is for owners and the admin key. */
export const tenantRoutes: Hono<{ Bindings: Tenant }> = createRouter<{ Bindings: Tenant }>()
  .use((context, next) => guard(context, () => paced(context, () => applyOnce(context, next))))
  .get("/db/:db", allow("read"), facts)
  .patch("/db/:db", async (context) => {
    const { req, env: tenant } = context;
    await changeSettings(tenant, callerOf(req), await readJson(req.raw, SETTINGS_BODY, tenant.limits.maxBodyBytes));
    return facts(context);
  })
  .get("/db/:db/caller", allow("read"), ({ req }) => Response.json({ access: callerOf(req).level }))
  .post("/db/:db/tokens", async ({ req, env: tenant }) =>
    mintToken(tenant, req.param("db"), await readJson(req.raw, TOKEN_BODY, tenant.limits.maxBodyBytes)),
  )
  .delete("/db/:db/tokens", ({ req, env: tenant }) => revokeAllTokens(tenant, req.raw))
  .delete("/db/:db/tokens/:id", ({ req, env: tenant }) => revokeToken(tenant, req.param("id")))
  .get("/db/:db/policies", ({ env: tenant }) => listPolicies(tenant))
  .get("/db/:db/policies/:table", ({ req, env: tenant }) => showPolicy(tenant, req.param("table")))
  .put("/db/:db/policies/:table", async ({ req, env: tenant }) =>
    setPolicy(tenant, req.param("table"), await readJson(req.raw, POLICY_BODY, tenant.limits.maxBodyBytes)),
  )
  .delete("/db/:db/policies/:table", ({ req, env: tenant }) => removePolicy(tenant, req.param("table")))
  .post("/db/:db/sql", allow("read"), async ({ req, env: tenant }) =>
    answerScript(tenant, callerOf(req), await readJson(req.raw, SCRIPT_BODY, tenant.limits.maxBodyBytes)),
  )
  .post("/db/:db/batch", allow("read"), async ({ req, env: tenant }) =>
    answerBatch(tenant, callerOf(req), await readJson(req.raw, BATCH_BODY, tenant.limits.maxBodyBytes)),
  )
  .get("/db/:db/rest/:table", allow("public"), ({ req, env: tenant }) =>
    readRows(tenant, callerOf(req), req.raw, req.param("table")),
  )
  .on(["POST", "PUT", "PATCH", "DELETE"], "/db/:db/rest/:table", allow("write"), ({ req, env: tenant }) =>
    writeRows(tenant, callerOf(req), req.raw, req.param("table")),
  )
  .get("/db/:db/rest", allow("public"), describeTables)
  .get("/db/:db/openapi.json", allow("public"), describeTables)
  .route("/db/:db", hranaRoutes)
  .get("/db/:db/file", ({ req, env: tenant }) => downloadFile(tenant, req.param("db"), req.raw))
  .route("/", transferRoutes)
  .route("/", migrationRoutes)
  .post("/db/:db/sync/pull", allow("read"), async ({ req, env: tenant }) =>
    Response.json(await pull(tenant, callerOf(req), await readMessage(req.raw, PULL_BODY, tenant.limits.maxBodyBytes))),
  )
  .get("/db/:db/sync/live", allow("read"), ({ req, env: tenant }) => tenant.sync.sockets.accept(req.raw))
  // A token that only reads is handed its transactions back, where a 403 would block its queue.
  .post("/db/:db/sync/push", allow("read"), async ({ req, env: tenant }) =>
    Response.json(await push(tenant, callerOf(req), await readMessage(req.raw, PUSH_BODY, tenant.limits.maxBodyBytes))),
  )
  .all(`${APP_PATH}/*`, allow("read"), ({ req, env: tenant }) => tenant.askApp(req.raw, callerOf(req)))
  .get("/db/:db/history", ({ env: tenant }) => showHistory(tenant))
  .post("/db/:db/restore", async (context) => {
    const { req, env: tenant } = context;
    await restore(tenant, callerOf(req), await readJson(req.raw, RESTORE_BODY, tenant.limits.maxBodyBytes));
    return facts(context);
  })
  .put("/db/:db/file", async (context) => {
    await uploadFile(context.env, context.req.raw);
    return facts(context);
  });

function paced({ req, env: tenant }: TenantContext, next: Next): Promise<void> {
  const bytes = req.method === "GET" ? 0 : largeBodyBytes(req.raw, req.path);
  // It may belong to the open transaction, for which those who fill the room are waiting.
  const mustNotWait = bytes === 0 || (!tenant.writers.isFree && HRANA_ROUTES.test(req.path));
  return mustNotWait ? next() : tenant.bodies.hold(bytes, next);
}

function facts({ req, env: tenant }: TenantContext): Response {
  const caller = callerOf(req);
  // The counts and statements are those of all callers.
  const showsUsage = req.method === "GET" && hasLevel(caller, "owner");
  const usage = showsUsage ? tenant.usage.report(tenant.store.storageBytes) : undefined;
  return Response.json({ name: req.param("db"), ...tenant.facts(), ...shownSettings(tenant, caller), usage });
}

function describeTables({ req, env: tenant }: TenantContext): Response {
  return answerTenantDocument(tenant, callerOf(req), req.param("db") ?? "");
}
