import { Hono } from "hono";
import { allow, callerOf } from "../access/guard.ts";
import type { RestHost } from "./call/host.ts";
import { readRows } from "./read.ts";
import { callFunction } from "./rpc/rpc.ts";
import { writeRows } from "./write/write.ts";

/** Tables, views and functions in PostgREST's dialect. */
export const restRoutes: Hono<{ Bindings: RestHost }> = new Hono<{ Bindings: RestHost }>()
  .on(
    ["GET", "POST"],
    "/db/:db/rest/rpc/:function",
    allow("public", { via: "rest", takesKey: true }),
    ({ req, env: tenant }) => callFunction(tenant, callerOf(req), req.raw, req.param("function")),
  )
  .get("/db/:db/rest/:table", allow("public", { via: "rest" }), ({ req, env: tenant }) =>
    readRows(tenant, callerOf(req), req.raw, req.param("table")),
  )
  .on(
    ["POST", "PUT", "PATCH", "DELETE"],
    "/db/:db/rest/:table",
    allow("write", { via: "rest", takesKey: true }),
    ({ req, env: tenant }) => writeRows(tenant, callerOf(req), req.raw, req.param("table")),
  );
