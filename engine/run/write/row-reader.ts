import type { Column } from "../../schema/objects.ts";
import type { Evaluator } from "../../values/value.ts";
import type { RowHolder } from "../rows.ts";
import { storedColumn } from "../table-reader.ts";
import type { RowTree } from "./row-tree.ts";
import type { Generator, TableExpressions } from "./table-expressions.ts";

/** Copies some columns of the row under a cursor into memory, and computes those that are virtual. */
export class RowReader {
  /** What it fills in: the wanted columns and whatever they are computed from, but never the rowid. */
  readonly columns: readonly number[];
  private readonly expressions: TableExpressions;
  private readonly stored: number[] = [];
  private readonly readers: Evaluator[] = [];
  private readonly generators: readonly Generator[];

  /** Without `wanted`, it reads every column. */
  constructor(expressions: TableExpressions, cursor: RowTree["cursor"], wanted?: Iterable<number>) {
    const { compiler, database, table } = expressions;
    const isVirtual = (column: number): boolean => table.columns[column].slot < 0;
    const needed = new Set(wanted ?? table.columns.keys());
    expressions.addInputs(needed, isVirtual);
    const columns: number[] = [];
    table.columns.forEach(({ slot }: Column, column: number): void => {
      if (!needed.has(column) || column === table.rowidColumn) return;
      columns.push(column);
      if (slot < 0) return;
      this.stored.push(column);
      this.readers.push(storedColumn(compiler, database, table, cursor, column));
    });
    this.columns = columns;
    this.expressions = expressions;
    this.generators = expressions.generators((column: number): boolean => needed.has(column) && isVirtual(column));
  }

  /** The row's rowid must be set already. */
  read(row: RowHolder): void {
    const { stored, readers } = this;
    const { values } = row;
    for (let index = 0; index < stored.length; index++) values[stored[index]] = readers[index]();
    this.expressions.generate(this.generators, row);
  }
}
