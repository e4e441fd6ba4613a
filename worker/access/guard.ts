// A tenant's route is for the admin key and owners, unless its first handler is `allow(level)`:
//
//   .post("/db/:db/sql", allow("read"), ({ req, env: tenant }) => tenant.withConnection(callerOf(req), work))
//
// The level only opens the door. The connection holds each statement to the caller's grants and policies, so a route
// that runs SQL can allow "read" even though some callers will write.
import type { Context, HonoRequest, MiddlewareHandler, Next } from "hono";
import { matchedRoutes } from "hono/route";
import type { Tenant } from "../tenant/tenant.ts";
import { ANONYMOUS, type Caller, type Level, requireLevel } from "./caller.ts";
import { answerPublicly } from "./public-answers.ts";

const levels: WeakMap<object, Level> = new WeakMap();
const callers: WeakMap<Request, Caller> = new WeakMap();

/**
 * Sets the least level that a route lets in. It must be the route's first handler. A public route only reads, and
 * its `:table`, if it has one, must be public.
 */
export function allow(level: Level): MiddlewareHandler {
  const marker: MiddlewareHandler = (context, next) =>
    callerOf(context.req) === ANONYMOUS ? answerPublicly(context, next) : next();
  levels.set(marker, level);
  return marker;
}

export function callerOf(request: HonoRequest): Caller {
  const caller = callers.get(request.raw);
  if (!caller) throw new Error("The route is not behind the guard.");
  return caller;
}

export function setCaller(request: HonoRequest, caller: Caller): void {
  callers.set(request.raw, caller);
}

/** Comes before all of a tenant's routes. */
export function guard(context: Context<{ Bindings: Tenant }>, next: Next): Promise<void> {
  const { req, env: tenant } = context;
  const admit = (caller: Caller): Promise<void> => {
    tenant.requireExisting();
    const route = matchedRoutes(context).at(req.routeIndex + 1);
    // Any holder of a token may learn that there is no such route.
    requireLevel(caller, route ? (levels.get(route.handler) ?? "owner") : "read");
    tenant.rates.admit(caller, Date.now());
    setCaller(req, caller);
    return next();
  };
  const caller = tenant.access.identify(req.raw.headers.get("authorization"), req.path.split("/", 3)[2]);
  return caller instanceof Promise ? caller.then(admit) : admit(caller);
}
