import { DatabaseClient } from "../../client/index.ts";
import { createWorker } from "../../worker/index.ts";
import type { Bindings } from "../../worker/objects/bindings.ts";

const worker = createWorker();

export const { Tenant, Catalog } = worker;

/** Answers `/count/NAME` by calling that database through a binding. */
export default {
  async fetch(request: Request, bindings: Bindings): Promise<Response> {
    const [, route, name] = new URL(request.url).pathname.split("/");
    if (route !== "count") return worker.handler.fetch(request, bindings);
    const binding = bindings.TENANTS.getByName(name);
    const db = new DatabaseClient({
      url: `https://quire.invalid/db/${name}`,
      token: bindings.QUIRE_ADMIN_KEY,
      binding,
    });
    await db.transaction((transaction) => transaction.sql("UPDATE counter SET n = n + ?", [1]));
    return Response.json((await db.sql("SELECT n FROM counter")).rows);
  },
};
