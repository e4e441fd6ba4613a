import { Hono } from "hono";
import { allow, callerOf } from "../access/guard.ts";
import { readJson } from "../http/json-body.ts";
import { answerFacts } from "./facts.ts";
import type { SettingsHost } from "./host.ts";
import { listPolicies, POLICY_BODY, removePolicy, setPolicy, showPolicy } from "./policies.ts";
import { changeSettings, SETTINGS_BODY } from "./settings.ts";
import { describeCaller, listTokenUse, showTokenUse } from "./token-use.ts";
import { mintToken, revokeAllTokens, revokeToken, TOKEN_BODY } from "./tokens.ts";

/** A database's facts, and what its owner sets: the settings, the tokens and the row policies. */
export const settingsRoutes: Hono<{ Bindings: SettingsHost }> = new Hono<{ Bindings: SettingsHost }>()
  .get("/db/:db", allow("read", { via: "any" }), ({ req, env: tenant }) => answerFacts(tenant, req))
  .patch("/db/:db", async ({ req, env: tenant }) => {
    await changeSettings(tenant, callerOf(req), await readJson(req.raw, SETTINGS_BODY, tenant.limits.maxBodyBytes));
    return answerFacts(tenant, req);
  })
  .get("/db/:db/caller", allow("read", { via: "any", isFree: true }), ({ req, env: tenant }) =>
    describeCaller(tenant, callerOf(req)),
  )
  .get("/db/:db/tokens", ({ req, env: tenant }) => listTokenUse(tenant, req.url))
  .get("/db/:db/tokens/:id", ({ req, env: tenant }) => showTokenUse(tenant, req.param("id")))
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
  .delete("/db/:db/policies/:table", ({ req, env: tenant }) => removePolicy(tenant, req.param("table")));
