import { createWorker } from "../../../worker/index.ts";

const worker = createWorker({
  limits: {
    writeWaitMilliseconds: 2000,
    transactionIdleMilliseconds: 1500,
    streamIdleMilliseconds: 2000,
    maxStreams: 4,
    maxResultBytes: 100_000,
    maxBodyBytes: 100_000,
  },
});

export const { Tenant, Catalog } = worker;
export default worker.handler;
