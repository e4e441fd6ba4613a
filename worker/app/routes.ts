import { Hono } from "hono";
import type { Caller } from "../access/caller.ts";
import { allow, callerOf } from "../access/guard.ts";
import { APP_PATH } from "./app-routes.ts";

interface AppRoutesHost {
  askApp(request: Request, caller: Caller): Response | Promise<Response>;
}

/** Passes every request below the prefix to the routes of the Worker's own configuration. */
export const appRoutes: Hono<{ Bindings: AppRoutesHost }> = new Hono<{ Bindings: AppRoutesHost }>().all(
  `${APP_PATH}/*`,
  allow("public", { via: "app", admitsAnyone: true }),
  ({ req, env: tenant }) => tenant.askApp(req.raw, callerOf(req)),
);
