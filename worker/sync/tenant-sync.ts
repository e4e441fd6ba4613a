import type { ChangeObserver, Connection } from "../../engine/host.ts";
import type { Schema } from "../../engine/schema.ts";
import type { DurablePageStore } from "../storage/durable-page-store.ts";
import type { TenantListener } from "../tenant/tenant.ts";
import { SLOT_PREFIX } from "./change-log.ts";
import { CommitCapture } from "./commit-capture.ts";
import { firstIdRecords, idsFor } from "./id-records.ts";
import type { Listeners } from "./live-sockets.ts";
import { idsAfter, noIds, type TableIds } from "./table-ids.ts";

/** Its presence says that a device has synced. */
const SECRET_RECORD = "sync/secret";

/** Whether a tenant syncs. Until a first pull succeeds, nothing is captured and no id is stored. */
export class TenantSync implements TenantListener {
  readonly store: DurablePageStore;
  readonly sockets: Listeners;
  #secret: string | null | undefined;

  constructor(store: DurablePageStore, sockets: Listeners) {
    this.store = store;
    this.sockets = sockets;
    store.records.markExpendable(SLOT_PREFIX);
  }

  /** Makes the observer through which a connection's commits reach the change log. */
  observerFor(connection: Connection): ChangeObserver {
    return new CommitCapture(this, connection);
  }

  rulesChanged(): void {
    this.sockets.announce();
  }

  fileReplaced(): void {
    this.sockets.announce();
  }

  destroyed(): void {
    this.sockets.closeAll();
  }

  get hasStarted(): boolean {
    return this.secret !== null;
  }

  /** The key that signs cursors, or null until sync has started. */
  get secret(): string | null {
    if (this.#secret === undefined) this.#secret = this.store.records.get(SECRET_RECORD) ?? null;
    return this.#secret;
  }

  /** Before sync has started the ids are new at each call, and only `start` keeps them. */
  idsOf(schema: Schema): TableIds {
    return this.hasStarted ? idsFor(this.store, schema) : idsAfter(noIds(), [], schema);
  }

  /** Returns the new secret. To be called in a turn to write, so that no transaction is half captured. */
  start(ids: TableIds): string {
    const secret = crypto.randomUUID();
    this.store.records.write(firstIdRecords(ids).set(SECRET_RECORD, secret));
    this.#secret = secret;
    return secret;
  }
}
