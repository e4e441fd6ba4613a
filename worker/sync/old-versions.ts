import { connectionOf } from "../../engine/api/database.ts";
import type { Connection } from "../../engine/connection/connection.ts";
import { SqlError } from "../../engine/errors.ts";
import type { PageStore } from "../../engine/store/page-store.ts";
import type { Caller } from "../access/caller.ts";
import type { Tenant } from "../tenant/tenant.ts";

/** Connections to retained versions of a tenant's file, with a caller's present rights. Each opens on first use. */
export class OldVersions {
  readonly #tenant: Tenant;
  readonly #caller: Caller;
  readonly #pinned: number[] = [];
  readonly #connections: Map<number, Connection> = new Map();

  constructor(tenant: Tenant, caller: Caller) {
    this.#tenant = tenant;
    this.#caller = caller;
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
    const file: PageStore = {
      state: () => state,
      read: (page) => store.read(page, version),
      pin: () => state,
      unpin: () => undefined,
      stage: refuseWrite,
      readStaged: refuseWrite,
      commit: refuseWrite,
      discard: () => undefined,
      openScratch: () => store.openScratch(),
    };
    const connection = connectionOf(this.#tenant.openFile(file, { readonly: true }));
    access.assign(connection, this.#caller);
    return connection;
  }
}

function refuseWrite(): never {
  throw new SqlError("attempt to write a readonly database", "SQLITE_READONLY");
}
