import { type Env, Hono } from "hono";
import { errorResponse, HttpError } from "./errors.ts";

/** A Hono app whose every failure has the body `{ code, message, details, hint }`. */
export function createRouter<Types extends Env>(): Hono<Types> {
  const app = new Hono<Types>({ strict: false });
  app.onError(errorResponse);
  app.notFound(({ req: { method, path } }) => {
    const allowed = app.routes
      .map((route) => route.method)
      .filter((other, index, all) => other !== "ALL" && all.indexOf(other) === index)
      .filter((other) => app.router.match(other, path)[0].some(([[, route]]) => route.method === other))
      .join(", ");
    if (allowed === "") return errorResponse(new HttpError(404, "unknown_route", `There is no route ${path}.`));
    const explanation = { hint: `Use ${allowed}.`, headers: { allow: allowed } };
    return errorResponse(new HttpError(405, "wrong_method", `${path} does not take ${method}.`, explanation));
  });
  return app;
}
