import type { Tenant } from "../tenant/tenant.ts";

/** History outlasts the retention period by at most this share of it. */
const PRUNES_PER_PERIOD = 7;
/** Abandoned uploads go at least this often. */
const LONGEST_INTERVAL = 24 * 60 * 60 * 1000;

/** Forgets the versions that were replaced before the retention period began. */
export function prune({ store, limits }: Tenant): void {
  store.prune(Date.now() - limits.retentionMilliseconds);
}

/** Keeps the object's alarm set while there is anything to prune. A database at rest has none, and costs nothing. */
export class PruningAlarm {
  readonly #storage: DurableObjectStorage;
  readonly #interval: number;
  #isSet: boolean = false;

  constructor(storage: DurableObjectStorage, retentionMilliseconds: number) {
    this.#storage = storage;
    this.#interval = Math.min(Math.ceil(retentionMilliseconds / PRUNES_PER_PERIOD), LONGEST_INTERVAL);
  }

  /** To call whenever the database may be about to change. */
  expectWrites(): void {
    if (this.#isSet) return;
    this.#isSet = true;
    this.#setUnlessPending().catch(() => this.forget());
  }

  /** For other work that shares the object's one alarm. Pruning early does no harm, and sets the alarm again. */
  ringNow(): void {
    this.#isSet = true;
    this.#storage.setAlarm(Date.now()).catch(() => this.forget());
  }

  /** To call when the object's storage, and so its alarm, has been deleted. */
  forget(): void {
    this.#isSet = false;
  }

  async ring(tenant: Tenant): Promise<void> {
    this.#isSet = false;
    prune(tenant);
    const { store, writers } = tenant;
    if (store.oldestVersion === store.state().version && !store.hasUploads && writers.isFree) return;
    this.#isSet = true;
    await this.#storage.setAlarm(Date.now() + this.#interval);
  }

  async #setUnlessPending(): Promise<void> {
    const pending = await this.#storage.getAlarm();
    if (pending === null || pending < Date.now()) await this.#storage.setAlarm(Date.now() + this.#interval);
  }
}
