import type { Database } from "../../../engine/index.ts";
import type { PageStore } from "../../../engine/storage.ts";
import { ReplicaCore, type SyncOptions } from "../replica-core.ts";
import { EngineDatabase } from "./engine-database.ts";

export interface ReplicaOptions extends SyncOptions {
  /** Where the data and the queue are kept. The default is memory. */
  readonly store?: PageStore | undefined;
}

/** A replica in our own engine, for browsers and Node. */
export class Replica extends ReplicaCore<Database> {
  /** It asks nothing of the network. A new replica has no tables until its first `sync()`. */
  static async open(options: ReplicaOptions): Promise<Replica> {
    return new Replica(options, (counters) => new EngineDatabase(options.store, counters)).start();
  }
}
