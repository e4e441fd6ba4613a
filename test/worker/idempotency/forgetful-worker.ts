import { createWorker } from "../../../worker/index.ts";

const worker = createWorker({ limits: { idempotencyMilliseconds: 3000, maxIdempotencyKeys: 3 } });

export const { Tenant, Catalog } = worker;
export default worker.handler;
