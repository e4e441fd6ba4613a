// The routes of a user's Worker that callers without credentials may use too.
import type { Env, Hono } from "hono";
import { findTargetHandler, isMiddleware } from "hono/utils/handler";

/** Whether a handler matches the request. Middleware alone makes no route, or `use("*")` would make every path public. */
export function hasRouteFor<Types extends Env>(app: Hono<Types>, request: Request): boolean {
  const [matches] = app.router.match(request.method === "HEAD" ? "GET" : request.method, app.getPath(request));
  return matches.some(([[handler, { method }]]) => method !== "ALL" || !isMiddleware(findTargetHandler(handler)));
}

/** The answer keeps its own `Cache-Control`, but a cache must not give one caller's answer to another. */
export function varyingByCaller(response: Response): Response {
  if (response.status === 101) return response;
  const varied = new Response(response.body, response);
  varied.headers.append("vary", "authorization, origin");
  return varied;
}
