import { ReplicaCore, type SyncOptions } from "../replica/replica-core.ts";
import type { NativeDatabase } from "./app-database.ts";
import { DeviceDatabase } from "./device-database.ts";
import type { Driver } from "./driver.ts";

export interface ReplicaOptions extends SyncOptions {
  /** The database that keeps the data and the queue. It stays open when the replica closes. */
  readonly driver: Driver;
}

/** A replica in the device's own SQLite, for phones. */
export class Replica extends ReplicaCore<NativeDatabase> {
  /** It asks nothing of the network. A new replica has no tables until its first `sync()`. */
  static async open(options: ReplicaOptions): Promise<Replica> {
    if (typeof options.driver?.prepare !== "function" || "exec" in options.driver) {
      throw new TypeError("driver must be what expoDriver, opDriver or nodeDriver makes of a database.");
    }
    return new Replica(options, (counters) => new DeviceDatabase(options.driver, counters)).start();
  }
}
