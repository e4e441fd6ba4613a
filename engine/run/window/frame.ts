import { SqlError } from "../../errors.ts";
import type { Frame, FrameBound } from "../../resolve/tree.ts";
import { compareRows, type SortColumn } from "../../sort/sort-order.ts";
import { add, subtract } from "../../values/arithmetic.ts";
import { BINARY } from "../../values/collation.ts";
import { compareValues } from "../../values/compare.ts";
import { applyNumericAffinity, exactInteger, toDouble } from "../../values/convert.ts";
import type { Evaluator, Value } from "../../values/value.ts";
import type { Partition } from "./partition.ts";

/** Finds where a frame starts or ends, for each row of a partition in turn. It never moves back. */
export class Edge {
  /** The first row of the frame, or the first after it. */
  position = 0;
  private readonly partition: Partition;
  private readonly unit: Frame["unit"];
  private readonly kind: FrameBound["kind"];
  private readonly isEnd: boolean;
  private readonly readOffset: Evaluator | undefined;
  /** The keys of a row. With a RANGE offset, the last is the only ORDER BY key. */
  private readonly order: readonly SortColumn[];
  private offset: Value = 0;
  /** The offset in rows or groups, negative if it points back. */
  private distance = 0;

  constructor(
    partition: Partition,
    order: readonly SortColumn[],
    unit: Frame["unit"],
    kind: FrameBound["kind"],
    isEnd: boolean,
    readOffset?: Evaluator,
  ) {
    this.partition = partition;
    this.order = order;
    this.unit = unit;
    this.kind = kind;
    this.isEnd = isEnd;
    this.readOffset = readOffset;
  }

  /** The first row that it may still read. */
  get oldest(): number {
    return this.kind === "unbounded preceding" || this.kind === "unbounded following" ? Infinity : this.position;
  }

  reset(): void {
    this.position = 0;
    if (this.readOffset === undefined) return;
    const given = this.readOffset();
    const offset = this.unit === "range" ? applyNumericAffinity(given) : (exactInteger(given) ?? null);
    if (offset === null || !isNumber(offset) || toDouble(offset) < 0) {
      const what = this.unit === "range" ? "number" : "integer";
      throw new SqlError(`frame ${this.isEnd ? "ending" : "starting"} offset must be a non-negative ${what}`);
    }
    this.offset = offset;
    this.distance = this.kind === "preceding" ? -toDouble(offset) : toDouble(offset);
  }

  moveTo(row: number): number {
    const { partition, kind } = this;
    if (kind === "unbounded preceding") return 0;
    if (kind === "unbounded following") this.position = partition.clamp(Infinity);
    else if (this.unit === "rows")
      this.position = partition.clamp(Math.max(0, row + this.distance + (this.isEnd ? 1 : 0)));
    else if (this.unit === "groups" || kind === "current row") this.passGroups(partition.groupOf(row) + this.distance);
    else this.passValues(partition.at(row));
    return this.position;
  }

  private passGroups(group: number): void {
    const { partition } = this;
    const stop = this.isEnd ? group + 1 : group;
    while (partition.has(this.position) && partition.groupOf(this.position) < stop) this.position++;
  }

  /** An offset from a key that is not a number reaches only its peers. */
  private passValues(current: Value[]): void {
    const { partition, order } = this;
    const column = order.length - 1;
    const target = current.slice(0, order.length);
    const key = current[column];
    const goesDown = (this.kind === "preceding") !== order[column].descending;
    if (key !== null && isNumber(key)) target[column] = shifted(key, this.offset, goesDown);
    while (partition.has(this.position)) {
      const side = compareRows(partition.at(this.position), target, order, column);
      if (this.isEnd ? side > 0 : side >= 0) break;
      this.position++;
    }
  }
}

/** A large integer may round the wrong way as it becomes a real, but a bound never lies on the far side of its key. */
function shifted(key: Value, offset: Value, goesDown: boolean): Value {
  const bound = (goesDown ? subtract(key, offset) : add(key, offset)) ?? key;
  return typeof key === "bigint" && compareValues(bound, key, BINARY) > 0 === goesDown ? key : bound;
}

function isNumber(value: NonNullable<Value>): boolean {
  return typeof value !== "string" && !(value instanceof Uint8Array);
}

/** Whether a row of the frame counts for the current row. */
export function isIncluded(partition: Partition, exclude: Frame["exclude"], row: number, current: number): boolean {
  if (exclude === "no others") return true;
  if (row === current) return exclude === "ties";
  return exclude === "current row" || partition.groupOf(row) !== partition.groupOf(current);
}
