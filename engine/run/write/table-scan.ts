import { TableCursor } from "../../btree/table-cursor.ts";
import type { Upcoming } from "../binding.ts";
import type { Operator, RowHolder } from "../rows.ts";
import { upcomingInTable } from "../seek/read-ahead.ts";
import { RowReader } from "./row-reader.ts";
import { type RowTree, rowTree } from "./row-tree.ts";
import { emptyHolder } from "./site.ts";
import type { TableExpressions } from "./table-expressions.ts";

/** Brings the rows of a table into `row` one by one, straight from its own tree. */
export class TableScan implements Operator {
  readonly row: RowHolder;
  readonly cursor: RowTree["cursor"];
  private readonly expressions: TableExpressions;
  private readonly reader: RowReader;
  private started = false;

  /** Without `columns`, it reads them all. */
  constructor(expressions: TableExpressions, columns?: Iterable<number>) {
    const { compiler, table } = expressions;
    this.row = emptyHolder(table.columns.length);
    this.cursor = compiler.runtime.own(rowTree(compiler.context, table).cursor);
    this.expressions = expressions;
    this.reader = new RowReader(expressions, this.cursor, columns);
  }

  open(): void {
    const { compiler, database, table } = this.expressions;
    this.cursor.open(compiler.runtime.session.pager(database.index), table.root);
    this.started = false;
  }

  upcoming(column: number): Upcoming | undefined {
    const { compiler, database, table } = this.expressions;
    if (!(this.cursor instanceof TableCursor)) return undefined;
    return upcomingInTable(compiler.runtime, { table, database: database.index }, this.cursor, column);
  }

  next(): boolean {
    const { cursor, row } = this;
    if (!(this.started ? cursor.next() : cursor.first())) return false;
    this.started = true;
    this.expressions.compiler.runtime.step();
    if (cursor instanceof TableCursor) row.rowid = cursor.rowid();
    this.reader.read(row);
    return true;
  }
}
