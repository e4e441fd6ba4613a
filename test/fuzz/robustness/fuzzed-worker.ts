import { createWorker } from "../../../worker/index.ts";

// Endless queries and forgotten transactions are common among the inputs, and each would take seconds to end.
const worker = createWorker({
  limits: { maxSteps: 300_000, writeWaitMilliseconds: 20, transactionIdleMilliseconds: 1000 },
});

export const { Tenant, Catalog } = worker;
export default worker.handler;
