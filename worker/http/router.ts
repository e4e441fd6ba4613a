import { type Env, Hono } from "hono";
import { HttpError } from "./errors.ts";
import { refuse } from "./refusal.ts";

/** A Hono app whose every failure has the body `{ code, message, details, hint }`. */
export function createRouter<Types extends Env>(): Hono<Types> {
  const app = new Hono<Types>({ strict: false });
  app.onError((error, { req }) => refuse(req.raw, error));
  app.notFound(({ req: { method, path, raw } }) => {
    const allowed = app.routes
      .map((route) => route.method)
      .filter((other, index, all) => other !== "ALL" && all.indexOf(other) === index)
      .filter((other) => app.router.match(other, path)[0].some(([[, route]]) => route.method === other))
      .join(", ");
    if (allowed === "") return refuse(raw, new HttpError(404, "unknown_route", `There is no route ${path}.`));
    const explanation = { hint: `Use ${allowed}.`, headers: { allow: allowed } };
    return refuse(raw, new HttpError(405, "wrong_method", `${path} does not take ${method}.`, explanation));
  });
  return app;
}
