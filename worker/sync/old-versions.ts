import type { Connection, StepBudget } from "../../engine/host.ts";
import type { Caller } from "../access/caller.ts";
import { readOnlyStore } from "../storage/read-only-store.ts";
import type { SyncHost } from "./host.ts";

/** Connections to retained versions of a tenant's file, with a caller's present rights. Each opens on first use. */
export class OldVersions {
  readonly #tenant: SyncHost;
  readonly #caller: Caller;
  readonly #budget: StepBudget;
  readonly #pinned: number[] = [];
  readonly #connections: Map<number, Connection> = new Map();

  constructor(tenant: SyncHost, caller: Caller, budget: StepBudget) {
    this.#tenant = tenant;
    this.#caller = caller;
    this.#budget = budget;
  }

  at(version: number): Connection {
    const connection = this.#connections.get(version) ?? this.#open(version);
    this.#connections.set(version, connection);
    return connection;
  }

  close(): void {
    for (const connection of this.#connections.values()) connection.close();
    for (const version of this.#pinned) this.#tenant.store.unpin(version);
  }

  #open(version: number): Connection {
    const { store, access } = this.#tenant;
    const state = store.pinVersion(version);
    this.#pinned.push(version);
    const file = readOnlyStore(
      state,
      (page) => store.read(page, version),
      () => store.openScratch(),
    );
    return this.#tenant.openFile(file, { ...access.setupFor(this.#caller), budget: this.#budget }, { readonly: true });
  }
}
