import { type Connection, openConnection, StepBudget } from "../../engine/host.ts";
import type { Value } from "../../engine/values.ts";
import { decodeValue } from "../../formats/sync/values.ts";
import type { Caller } from "../access/caller.ts";
import { limitFor } from "../access/token-limits.ts";
import type { Glimpse } from "../storage/durable-page-store.ts";
import type { Standpoint } from "./cursor.ts";
import type { SyncHost } from "./host.ts";

/** Opens the database as it looked from a standpoint: at its version and its time, with its claims and the caller's rights. */
export class Viewpoints {
  readonly #tenant: SyncHost;
  readonly #caller: Caller;
  readonly #files: Map<number, { readonly glimpse: Glimpse; readonly root: Connection }> = new Map();
  readonly #connections: Connection[] = [];

  constructor(tenant: SyncHost, caller: Caller) {
    this.#tenant = tenant;
    this.#caller = caller;
  }

  /** Each connection has a budget of its own. It stays open until `close`. */
  open({ version, time, claims }: Standpoint): Connection {
    const [tenant, caller] = [this.#tenant, this.#caller];
    const values = new Map(claims);
    const claim = (name: string): Value => decodeValue(values.get(name) ?? null);
    const terms = { claim, time, budget: new StepBudget(limitFor(caller, tenant.limits, "maxSteps")) };
    const connection =
      version === tenant.store.state().version
        ? tenant.connect(caller, terms)
        : openConnection(this.#fileAt(version), {
            rights: tenant.access.setupFor(caller).rights,
            meter: tenant.usage,
            ...terms,
          });
    this.#connections.push(connection);
    return connection;
  }

  close(): void {
    for (const connection of this.#connections) connection.close();
    for (const { glimpse, root } of this.#files.values()) {
      root.close();
      glimpse.close();
    }
  }

  #fileAt(version: number): Connection {
    const known = this.#files.get(version);
    if (known) return known.root;
    const glimpse = this.#tenant.store.glimpse(version);
    try {
      const root = this.#tenant.openFile(glimpse.file, { rights: "all" }, { readonly: true });
      this.#files.set(version, { glimpse, root });
      return root;
    } catch (error) {
      glimpse.close();
      throw error;
    }
  }
}
