// Stands between a Durable Object and its real storage. It knows SQL, and nothing of the tables that are kept there.

/**
 * What happens at the chosen call. `error`: it throws. `outage`: it and all later calls throw. `reset`: the platform
 * ends the object, and with it whatever was written since the last `await`. `reset after`: the same, once that is durable.
 */
export type FaultKind = "error" | "outage" | "reset" | "reset after";

export interface Fault {
  readonly kind: FaultKind;
  /** Counted from 1. At 0, calls are only counted. */
  readonly at: number;
  readonly includesReads?: boolean;
}

export interface Footprint {
  readonly rows: number;
  readonly bytes: number;
}

type Row = SqlStorageValue[];

const READS = /^\s*(?:SELECT|PRAGMA)\b/i;
/** The others are the platform's. */
const OWN_TABLES = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB '_cf_*' ORDER BY name";

/** One for each object, over all its lives. */
export class FaultyStorage {
  #fault: Fault | undefined;
  #calls = 0;
  #exec: SqlStorage["exec"];
  #saved = new Map<string, Row[]>();

  /** To call before the object's own constructor. The end of a transaction counts as a write. */
  attach(state: DurableObjectState) {
    const { storage } = state;
    const { sql, kv } = storage;
    const transactionSync = storage.transactionSync.bind(storage);
    this.#exec = sql.exec.bind(sql);
    const guard = (owner, method: string, isRead = (..._: unknown[]) => false) => {
      const real = owner[method].bind(owner);
      owner[method] = (...values: unknown[]) => {
        this.#call(state, isRead(...values));
        return real(...values);
      };
    };
    guard(sql, "exec", (query) => READS.test(query as string));
    guard(kv, "put");
    guard(kv, "delete");
    guard(storage, "deleteAll");
    storage.transactionSync = (work) =>
      transactionSync(() => {
        const result = work();
        this.#call(state, false);
        return result;
      });
  }

  arm(fault: Fault) {
    this.#fault = fault;
    this.#calls = 0;
  }

  /** Returns how many calls there were since `arm`. */
  disarm() {
    this.#fault = undefined;
    return this.#calls;
  }

  save() {
    this.#saved = this.#tables();
  }

  /** The object must be restarted after this. */
  load() {
    for (const [table, rows] of this.#saved) {
      this.#exec(`DELETE FROM "${table}"`);
      for (const row of rows) this.#exec(`INSERT INTO "${table}" VALUES (${row.map(() => "?")})`, ...row);
    }
  }

  footprint(): Footprint {
    const rows = [...this.#tables().values()].flat();
    const sizeOf = (value) => value?.byteLength ?? value?.length ?? 0;
    return { rows: rows.length, bytes: rows.flat().reduce((sum: number, value) => sum + sizeOf(value), 0) };
  }

  /** Flips a bit in one of the saved blobs, and loads them. Returns false if there are not so many blobs. */
  loadDamaged(blob: number, place: number) {
    const values = [...this.#saved.values()].flat(2);
    const buffer = values.filter((value) => value instanceof ArrayBuffer && value.byteLength > 0).at(blob);
    if (!buffer) return false;
    const bytes = new Uint8Array(buffer as ArrayBuffer);
    const at = Math.floor(place * bytes.length);
    bytes[at] ^= 4;
    this.load();
    bytes[at] ^= 4;
    return true;
  }

  #tables() {
    const names = [...this.#exec(OWN_TABLES).raw()].flat() as string[];
    return new Map(names.map((name) => [name, [...this.#exec(`SELECT * FROM "${name}"`).raw()]]));
  }

  #call(state: DurableObjectState, isRead: boolean) {
    const fault = this.#fault;
    if (!fault || (isRead && !fault.includesReads)) return;
    this.#calls++;
    if (fault.at === 0 || this.#calls < fault.at || (this.#calls > fault.at && fault.kind !== "outage")) return;
    if (fault.kind === "reset after") state.storage.sync().then(() => state.abort("injected reset"));
    else if (fault.kind === "reset") state.abort("injected reset");
    else throw new Error("injected failure");
  }
}
