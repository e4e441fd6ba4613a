import { createWorker } from "quiredb/worker";

const worker = createWorker({ extend: (database) => database.function("shout", (text) => `${text}!`) });

export const { Tenant, Catalog } = worker;

export default worker.handler;
