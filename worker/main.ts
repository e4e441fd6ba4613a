// The Worker that `quire serve` runs and `wrangler deploy` ships.
import { migrations as notes } from "../migrations/notes/index.ts";
import { migrations as places } from "../migrations/places/index.ts";
import { migrations as timesheets } from "../migrations/timesheets/index.ts";
import { createWorker } from "./index.ts";

const worker = createWorker({ schemas: { places, timesheets, notes } });

export const { Tenant, Catalog } = worker;

export default worker.handler;
