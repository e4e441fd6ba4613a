import type { DurablePageStore } from "../storage/durable-page-store.ts";
import type { WriteQueue } from "../tenant/write-queue.ts";
import type { Listeners } from "./live-sockets.ts";

/** Its presence says that a device has synced. */
const SECRET_RECORD = "sync/secret";

/** Whether a tenant syncs. Until its first device comes, nothing is captured and nothing is stored. */
export class TenantSync {
  readonly store: DurablePageStore;
  readonly sockets: Listeners;
  #secret: string | null | undefined;

  constructor(store: DurablePageStore, sockets: Listeners) {
    this.store = store;
    this.sockets = sockets;
  }

  get hasStarted(): boolean {
    return this.#storedSecret() !== null;
  }

  /** Returns the secret that signs cursors. It waits for a turn to write, so that no transaction is half captured. */
  async start(writers: WriteQueue): Promise<string> {
    return this.#storedSecret() ?? writers.inTurn(() => this.#storedSecret() ?? this.#createSecret());
  }

  #storedSecret(): string | null {
    if (this.#secret === undefined) this.#secret = this.store.records.get(SECRET_RECORD) ?? null;
    return this.#secret;
  }

  #createSecret(): string {
    const secret = crypto.randomUUID();
    this.store.records.put(SECRET_RECORD, secret);
    this.#secret = secret;
    return secret;
  }
}
