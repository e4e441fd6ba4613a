import { SqlError } from "../errors.ts";
import { toDouble, toInteger } from "../values/convert.ts";
import type { Integer, Value } from "../values/value.ts";
import type { ConflictMode, VirtualColumn, VirtualHost, VirtualWriter } from "../virtual/module.ts";
import { Edit } from "./edit.ts";
import type { Box } from "./node.ts";
import { requireNoSearch } from "./search.ts";
import { type Layout, Storage } from "./storage.ts";

/** One unit in the last place of a float, as a share of the float. */
const FLOAT_STEP = 2 ** -23;

/** The first column is the row's id. As in SQLite, a value that a statement gives to `rowid` itself is not used. */
export class TreeWriter implements VirtualWriter {
  private readonly storage: Storage;
  private readonly columns: readonly VirtualColumn[];

  constructor(layout: Layout, columns: readonly VirtualColumn[], host: VirtualHost) {
    requireNoSearch(host);
    this.storage = new Storage(layout, host);
    this.columns = columns;
  }

  insert(_rowid: Integer | null, values: readonly Value[], conflict: ConflictMode): Integer {
    return this.store(undefined, values, conflict);
  }

  update(oldRowid: Integer, _rowid: Value, values: readonly Value[], conflict: ConflictMode): void {
    this.store(oldRowid, values, conflict);
  }

  delete(rowid: Integer): void {
    new Edit(this.storage).delete(rowid);
  }

  private store(oldId: Integer | undefined, values: readonly Value[], conflict: ConflictMode): Integer {
    const { storage } = this;
    const box = this.boxOf(values);
    const given = values[0] === null ? undefined : toInteger(values[0]);
    if (given !== undefined && given !== oldId && storage.holderOf("rowid", given) !== undefined) {
      if (conflict !== "replace") throw this.violation("UNIQUE", this.columns[0].name);
      this.delete(given);
    }
    if (oldId !== undefined) this.delete(oldId);
    const id = given ?? storage.freeRowid("rowid");
    new Edit(storage).insert({ id, box }, values.slice(1 + box.length));
    return id;
  }

  private boxOf(values: readonly Value[]): Box {
    const { coordinates, integral } = this.storage.layout;
    const box: Box = [];
    for (let column = 1; column < coordinates; column += 2) {
      const [low, high] = [values[column] ?? 0, values[column + 1] ?? 0];
      if (integral) box.push(toInt32(low), toInt32(high));
      else box.push(roundOutwards(toDouble(low), -1), roundOutwards(toDouble(high), 1));
      if (box[column - 1] > box[column]) {
        throw this.violation("rtree", `(${this.columns[column].name}<=${this.columns[column + 1].name})`);
      }
    }
    return box;
  }

  private violation(kind: string, subject: string): SqlError {
    return new SqlError(`${kind} constraint failed: ${this.storage.layout.name}.${subject}`, "SQLITE_CONSTRAINT");
  }
}

function toInt32(value: NonNullable<Value>): number {
  const whole = toInteger(value);
  return typeof whole === "number" ? whole | 0 : Number(BigInt.asIntN(32, whole));
}

/** A float that is not above the value, or with a `direction` of 1 not below it, so that the stored box holds the given one. */
function roundOutwards(value: number, direction: -1 | 1): number {
  const nearest = Math.fround(value);
  if (direction < 0 ? nearest <= value : nearest >= value) return nearest;
  return Math.fround(value * (1 + direction * Math.sign(value) * FLOAT_STEP));
}
