import { createWorker } from "quiredb/worker";

const worker = createWorker({ limits: { retentionMilliseconds: 1400, transferIdleMilliseconds: 1000 } });

export const { Tenant, Catalog } = worker;
export default worker.handler;
