import { SqlError } from "../../engine/errors.ts";
import type { Connection } from "../../engine/host.ts";
import type { SyncRow } from "../../formats/sync/messages.ts";
import type { Condition } from "../../formats/sync/table-rows.ts";
import { shortDigest, type ViewedTable } from "./caller-view.ts";
import type { Standpoint } from "./cursor.ts";
import { Filters, shiftBounds } from "./shift-bounds.ts";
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
  #filters: Filters | undefined;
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

  walk(names: readonly string[], after: SyncRow | null, bounds: Condition | undefined): Walk {
    const walk = this.#read((rows) => rows.walk(names, after, bounds));
    return { next: () => this.#read(walk.next), close: walk.close };
  }

  /** A condition that all the unchanged rows meet which the device must gain or lose, if one can be found. */
  boundsTowards(connection: Connection, goal: Standpoint): Condition | undefined {
    const subset = subsetIn(goal, this.#viewed);
    if (JSON.stringify(subset) !== JSON.stringify(subsetIn(this.#held, this.#viewed))) return undefined;
    return this.#read(() => {
      try {
        return shiftBounds(this.#filters as Filters, new Filters(connection, this.#viewed.key, subset));
      } catch (error) {
        // A part may fail by itself that the whole condition never comes to.
        if (error instanceof SqlError && error.code === "SQLITE_ERROR") return undefined;
        throw error;
      }
    });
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
    const subset = subsetIn(this.#held, this.#viewed);
    this.#filters = new Filters(connection, this.#viewed.key, subset);
    const meansTheSame =
      this.#filters.policy?.fingerprint === this.#viewed.policy?.fingerprint &&
      (this.#filters.subset && shortDigest(this.#filters.subset.fingerprint)) === subset?.fingerprint;
    if (!meansTheSame) throw new HeldRowsUnknown("the policy or the subset meant something else");
    return new VisibleRows(connection, this.#viewed, this.#held);
  }
}
