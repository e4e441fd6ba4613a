// A Worker whose tenants say when they were woken, and let a test set and measure their records.
import { createWorker } from "../../../worker/index.ts";

const worker = createWorker();

export const { Catalog } = worker;
export default worker.handler;

export class Tenant extends worker.Tenant {
  readonly #waking = crypto.randomUUID();

  async fetch(request: Request) {
    const { searchParams } = new URL(request.url);
    if (searchParams.has("waking")) return Response.json(this.#waking);
    if (searchParams.has("lengths")) {
      const lengths = this.ctx.storage.sql.exec("SELECT key, length(value) FROM quire_records").raw();
      return Response.json(Object.fromEntries(lengths));
    }
    if (!searchParams.has("record")) return super.fetch(request);
    const [key, value] = [searchParams.get("record"), searchParams.get("value")];
    this.ctx.storage.sql.exec("INSERT OR REPLACE INTO quire_records VALUES (?, ?)", key, value);
    return Response.json(key);
  }
}
