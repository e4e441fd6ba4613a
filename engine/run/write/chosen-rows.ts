import type { KeyColumn } from "../../record/key.ts";
import type { Select } from "../../resolve/tree.ts";
import { identityColumns } from "../../resolve/write-target.ts";
import type { WriteTarget } from "../../resolve/write-tree.ts";
import { ROWID } from "../../schema/objects.ts";
import { compareRows } from "../../sort/sort-order.ts";
import type { Sorter } from "../../sort/sorter.ts";
import { BINARY } from "../../values/collation.ts";
import type { Integer, Value } from "../../values/value.ts";
import { readRow } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import { ownSorter } from "../memory.ts";
import { RowBuffer } from "../row-buffer.ts";
import type { RowHolder, Rows } from "../rows.ts";
import type { Runtime } from "../runtime.ts";
import type { Session } from "../session.ts";
import { keyOrder } from "../table-reader.ts";

const ROWID_ORDER: readonly KeyColumn[] = [{ collation: BINARY, descending: false }];
const SMALL_LIST = 8;
const NO_ROW: Value[] = [];

/**
 * The rows that an UPDATE or a DELETE works on, all found before the first is changed. Those of a table come once
 * each, in the table's own order.
 */
export interface ChosenRows {
  /** What the query gave for the current row: its identity, and then any new values. */
  readonly current: readonly Value[];
  /** The query. */
  readonly rows: Rows;
  open(): void;
  /** Runs the query to its end, and returns how many rows it gave. It is called again after a pause. */
  collect(): number;
  /** Moves to the next row, and puts its identity in the holder. */
  next(row: RowHolder): boolean;
}

export function chooseRows(
  compiler: Compiler<Session>,
  target: WriteTarget,
  select: Select,
  keepsRow = false,
): ChosenRows {
  const { runtime, context } = compiler;
  const { relation } = target;
  const rows = compiler.query(select);
  const identity = identityColumns(target, keepsRow);
  if (relation.kind === "view") return new ViewRows(runtime, rows, identity);
  if (relation.kind === "table" && relation.clusteredIndex)
    return new SortedRows(runtime, rows, identity, keyOrder(context, relation.clusteredIndex));
  const sorted = new SortedRows(runtime, rows, identity, ROWID_ORDER);
  return select.outputs.length === 1 ? new Rowids(runtime, rows, sorted) : sorted;
}

function identify(row: RowHolder, identity: readonly number[], values: readonly Value[]): void {
  for (let at = 0; at < identity.length; at++) {
    if (identity[at] === ROWID) row.rowid = values[at] as Integer;
    else row.values[identity[at]] = values[at];
  }
}

class ViewRows implements ChosenRows {
  current: Value[] = NO_ROW;
  readonly rows: Rows;
  private readonly identity: readonly number[];
  private readonly buffer: RowBuffer;
  private count = 0;

  constructor(runtime: Runtime<Session>, rows: Rows, identity: readonly number[]) {
    this.rows = rows;
    this.identity = identity;
    this.buffer = new RowBuffer(runtime);
  }

  open(): void {
    this.count = 0;
    this.rows.open();
  }

  collect(): number {
    const { rows, buffer } = this;
    for (; rows.next(); this.count++) buffer.add(readRow(rows.columns));
    buffer.rewind();
    return this.count;
  }

  next(row: RowHolder): boolean {
    this.current = this.buffer.next() ?? NO_ROW;
    if (this.current === NO_ROW) return false;
    identify(row, this.identity, this.current);
    return true;
  }
}

/** Where the FROM clause of an UPDATE gives a row several matches, the last one counts. */
class SortedRows implements ChosenRows {
  current: Value[] = NO_ROW;
  readonly rows: Rows;
  private readonly identity: readonly number[];
  private readonly order: readonly KeyColumn[];
  private readonly sorter: Sorter;
  private ahead: Value[] | undefined = undefined;
  private count = 0;

  constructor(runtime: Runtime<Session>, rows: Rows, identity: readonly number[], order: readonly KeyColumn[]) {
    this.sorter = ownSorter(runtime, order);
    this.rows = rows;
    this.identity = identity;
    this.order = order;
    runtime.own(this);
  }

  open(): void {
    this.count = 0;
    this.rows.open();
  }

  add(row: Value[]): void {
    this.sorter.add(row);
    this.count++;
  }

  collect(): number {
    const { rows } = this;
    while (rows.next()) this.add(readRow(rows.columns));
    this.sorter.finish();
    this.ahead = this.sorter.next();
    return this.count;
  }

  next(row: RowHolder): boolean {
    if (this.ahead === undefined) return false;
    do {
      this.current = this.ahead;
      this.ahead = this.sorter.next();
    } while (this.ahead !== undefined && compareRows(this.current, this.ahead, this.order) === 0);
    identify(row, this.identity, this.current);
    return true;
  }

  close(): void {
    this.sorter.close();
    this.ahead = undefined;
    this.current = NO_ROW;
  }
}

/** Keeps bare rowids in a flat array, with no object per row. Too many, or a huge one, go to a sorter after all. */
class Rowids implements ChosenRows {
  readonly current: readonly Value[] = NO_ROW;
  private readonly runtime: Runtime<Session>;
  readonly rows: Rows;
  private readonly overflow: SortedRows;
  private list = new Float64Array(SMALL_LIST);
  private count = 0;
  private position = 0;
  private isAscending = true;
  private hasSpilled = false;

  constructor(runtime: Runtime<Session>, rows: Rows, overflow: SortedRows) {
    this.runtime = runtime;
    this.rows = rows;
    this.overflow = overflow;
    runtime.own(this);
  }

  open(): void {
    this.count = this.position = 0;
    this.isAscending = true;
    this.hasSpilled = false;
    this.overflow.open();
  }

  collect(): number {
    if (this.hasSpilled) return this.overflow.collect();
    const { rows } = this;
    const [readRowid] = rows.columns;
    while (rows.next()) {
      const { count } = this;
      const rowid = readRowid();
      if (typeof rowid !== "number" || (count === this.list.length && !this.grow())) return this.spill(count, rowid);
      if (count > 0 && rowid < this.list[count - 1]) this.isAscending = false;
      this.list[this.count++] = rowid;
    }
    if (!this.isAscending) this.list.subarray(0, this.count).sort();
    return this.count;
  }

  next(row: RowHolder): boolean {
    const { list } = this;
    if (this.position === this.count) return this.overflow.next(row);
    const rowid = list[this.position++];
    while (this.position < this.count && list[this.position] === rowid) this.position++;
    row.rowid = rowid;
    return true;
  }

  close(): void {
    this.count = 0;
    if (this.list.length > SMALL_LIST) this.list = new Float64Array(SMALL_LIST);
  }

  private grow(): boolean {
    if (2 * this.list.byteLength > this.runtime.session.limits.workMemory) return false;
    const larger = new Float64Array(2 * this.list.length);
    larger.set(this.list);
    this.list = larger;
    return true;
  }

  private spill(count: number, last: Value): number {
    for (let at = 0; at < count; at++) this.overflow.add([this.list[at]]);
    this.overflow.add([last]);
    this.close();
    this.hasSpilled = true;
    return this.overflow.collect();
  }
}
