import { IndexCursor } from "../../btree/index-cursor.ts";
import { TableCursor } from "../../btree/table-cursor.ts";
import { charge, STEPS } from "../../meter.ts";
import type { CompileContext } from "../../resolve/context.ts";
import { type Column, type Index, type IndexColumn, ROWID, type Table } from "../../schema/objects.ts";
import { compareValues } from "../../values/compare.ts";
import type { Collation, Integer, Value } from "../../values/value.ts";
import type { RowHolder } from "../rows.ts";
import { keyOrder } from "../table-reader.ts";

/** The B-tree that holds a table's rows. A row is found by its identity: its rowid, or else its primary key. */
export type RowTree = RowidTree | ClusteredTree;

export function rowTree(context: CompileContext, table: Table): RowTree {
  return table.clusteredIndex ? new ClusteredTree(context, table.clusteredIndex) : new RowidTree(table);
}

/** The column in each slot of a record, with ROWID for the slot that holds NULL in its place. */
function slotColumns(table: Table): number[] {
  const columns = table.clusteredIndex?.columns.map(({ column }: IndexColumn): number => column) ?? [];
  table.columns.forEach(({ slot }: Column, column: number): void => {
    if (slot >= 0) columns[slot] = column === table.rowidColumn ? ROWID : column;
  });
  return columns;
}

function gather(columns: readonly number[], count: number, { values }: RowHolder, record: Value[]): Value[] {
  for (let slot = 0; slot < count; slot++) {
    const column = columns[slot];
    record[slot] = column === ROWID ? null : values[column];
  }
  return record;
}

function charged(record: Value[]): Value[] {
  charge(STEPS.writtenRow + (record.length >> 2));
  return record;
}

export class RowidTree {
  readonly cursor = new TableCursor();
  private readonly columns: readonly number[];
  private readonly record: Value[];

  constructor(table: Table) {
    this.columns = slotColumns(table);
    this.record = this.columns.map((): Value => null);
  }

  seek(row: RowHolder): boolean {
    return this.cursor.seek(row.rowid as Integer);
  }

  put(row: RowHolder): void {
    this.cursor.put(row.rowid as Integer, charged(gather(this.columns, this.columns.length, row, this.record)));
  }

  sameRow(left: RowHolder, right: RowHolder): boolean {
    return left.rowid === right.rowid;
  }

  copyIdentity(from: RowHolder, to: RowHolder): void {
    to.rowid = from.rowid;
  }
}

class ClusteredTree {
  readonly cursor: IndexCursor;
  private readonly collations: readonly Collation[];
  private readonly columns: readonly number[];
  private readonly record: Value[];

  constructor(context: CompileContext, index: Index) {
    const order = keyOrder(context, index);
    this.cursor = new IndexCursor(order);
    this.collations = order.map(({ collation }: { collation: Collation }): Collation => collation);
    this.columns = slotColumns(index.table);
    this.record = this.columns.map((): Value => null);
  }

  seek(row: RowHolder): boolean {
    const count = this.collations.length;
    return this.cursor.seekExact(gather(this.columns, count, row, this.record), count);
  }

  put(row: RowHolder): void {
    this.cursor.insert(charged(gather(this.columns, this.columns.length, row, this.record)));
  }

  sameRow(left: RowHolder, right: RowHolder): boolean {
    const { columns, collations } = this;
    for (let slot = 0; slot < collations.length; slot++) {
      if (compareValues(left.values[columns[slot]], right.values[columns[slot]], collations[slot]) !== 0) return false;
    }
    return true;
  }

  copyIdentity(from: RowHolder, to: RowHolder): void {
    for (let slot = 0; slot < this.collations.length; slot++) {
      const column = this.columns[slot];
      to.values[column] = from.values[column];
    }
  }
}
