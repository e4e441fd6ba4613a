// A Worker whose SQL function `pins()` tells how many snapshots are being held.
import { createWorker } from "../../../worker/index.ts";
import { DurablePageStore } from "../../../worker/storage/durable-page-store.ts";

let pins = 0;
const { pinVersion, unpin } = DurablePageStore.prototype;
DurablePageStore.prototype.pinVersion = function (version) {
  pins++;
  return pinVersion.call(this, version);
};
DurablePageStore.prototype.unpin = function (version) {
  pins--;
  unpin.call(this, version);
};

const worker = createWorker({
  extend: (database) => database.function("pins", () => pins),
  limits: { maxRestRows: 500, maxSteps: 5_000_000, maxResultBytes: 2_000_000, transferIdleMilliseconds: 4000 },
});

export const { Tenant, Catalog } = worker;
export default worker.handler;
