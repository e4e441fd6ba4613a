import { SqlError } from "../../engine/errors.ts";
import type { Connection } from "../../engine/host.ts";
import { conditionFilter, policyFilter } from "../../engine/rules.ts";
import { findTable } from "../../engine/schema.ts";
import type { SyncRow } from "../../formats/sync/messages.ts";
import { decodeValue } from "../../formats/sync/values.ts";
import { shortDigest, type ViewedTable } from "./caller-view.ts";
import type { Standpoint } from "./cursor.ts";
import { subsetIn, VisibleRows, type Walk } from "./visible-rows.ts";

/** The server cannot work out what a device holds of a table, and must send the table whole. */
export class HeldRowsUnknown extends Error {
  override readonly name: string = "HeldRowsUnknown";
}

/** The rows of one table that a device holds. The old version is opened only when it has to be read. */
export class HeldRows {
  readonly #connect: () => Connection;
  readonly #viewed: ViewedTable;
  readonly #held: Standpoint;
  #rows: VisibleRows | undefined;

  constructor(connect: () => Connection, viewed: ViewedTable, held: Standpoint) {
    this.#connect = connect;
    this.#viewed = viewed;
    this.#held = held;
  }

  /** Even the key of a hidden row must not reach a device, so a removal goes only to one that saw the row. */
  mayHave(key: SyncRow): boolean {
    const isWhole = this.#viewed.policy === undefined && subsetIn(this.#held, this.#viewed) === undefined;
    return isWhole || this.#read((rows) => rows.find(rows.keyNames, key)).length > 0;
  }

  /** Undefined unless the device is known to have exactly one row with this key. */
  only(key: SyncRow): SyncRow | undefined {
    try {
      const found = this.#read((rows) => rows.find(rows.columns, key));
      return found.length === 1 ? found[0] : undefined;
    } catch (error) {
      if (error instanceof HeldRowsUnknown) return undefined;
      throw error;
    }
  }

  walk(names: readonly string[], after: SyncRow | null): Walk {
    const walk = this.#read((rows) => rows.walk(names, after));
    return { next: () => this.#read(walk.next), close: walk.close };
  }

  #read<Result>(read: (rows: VisibleRows) => Result): Result {
    try {
      this.#rows ??= this.#open();
      return read(this.#rows);
    } catch (error) {
      throw error instanceof SqlError ? new HeldRowsUnknown(error.message) : error;
    }
  }

  /** The caller's present rights are used on the old schema, so it is checked that they mean there what they meant then. */
  #open(): VisibleRows {
    const connection = this.#connect();
    const table = findTable(connection.schema(), this.#viewed.key);
    const subset = subsetIn(this.#held, this.#viewed);
    const meansTheSame =
      table !== undefined &&
      policyFilter(connection, table)?.fingerprint === this.#viewed.policy?.fingerprint &&
      (subset === undefined ||
        shortDigest(
          conditionFilter(connection, table, subset.sql, subset.values.map(decodeValue)).filter.fingerprint,
        ) === subset.fingerprint);
    if (!meansTheSame) throw new HeldRowsUnknown("the policy or the subset meant something else");
    return new VisibleRows(connection, this.#viewed, this.#held);
  }
}
