// The Worker that `quire serve` runs and `wrangler deploy` ships.
import { migrations as places } from "../migrations/places/index.ts";
import { createWorker } from "./index.ts";

const worker = createWorker({ schemas: { places } });

export const { Tenant, Catalog } = worker;

export default worker.handler;
