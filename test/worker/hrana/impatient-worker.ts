import { createWorker } from "../../../worker/index.ts";

const worker = createWorker({
  limits: {
    writeWaitMilliseconds: 1000,
    transactionIdleMilliseconds: 500,
    streamIdleMilliseconds: 1500,
    transferIdleMilliseconds: 1000,
    maxStreams: 4,
    maxResultBytes: 100_000,
    maxBodyBytes: 100_000,
  },
});

export const { Tenant, Catalog } = worker;
export default worker.handler;
