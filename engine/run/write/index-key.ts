import { resolveSchemaExpr } from "../../resolve/schema-expression.ts";
import { columnsOf } from "../../resolve/traverse.ts";
import type { Expr } from "../../resolve/tree.ts";
import { indexedExpr } from "../../resolve/write-table.ts";
import { placeOf } from "../../resolve/write-target.ts";
import { EXPRESSION, type Index, type IndexColumn, ROWID } from "../../schema/objects.ts";
import type { Evaluator, Value } from "../../values/value.ts";
import type { Predicate, RowHolder } from "../rows.ts";
import type { TableExpressions } from "./table-expressions.ts";

/** Computes the entry that a row has in one index. */
export class IndexKey {
  readonly index: Index;
  /** The columns on which the entry depends. */
  readonly inputs = new Set<number>();
  private readonly expressions: TableExpressions;
  private readonly columns: readonly number[];
  private readonly computed: Evaluator[] = [];
  private readonly includes: Predicate | undefined;

  constructor(expressions: TableExpressions, index: Index) {
    const { compiler, source, table } = expressions;
    const noted = (expr: Expr): Expr => {
      columnsOf(expr, source, this.inputs);
      return expr;
    };
    this.index = index;
    this.expressions = expressions;
    this.columns = index.columns.map((definition: IndexColumn): number => {
      const column = placeOf(table, definition.column);
      if (column !== EXPRESSION) this.inputs.add(column);
      else this.computed.push(compiler.value(noted(indexedExpr(compiler.context, source, definition))));
      return column;
    });
    const where = index.where && resolveSchemaExpr(compiler.context, source, index.where, "partial index");
    this.includes = where && compiler.condition(noted(where));
  }

  emptyEntry(): Value[] {
    return this.columns.map((): Value => null);
  }

  /** Returns false, and fills in nothing, if the index is partial and leaves the row out. */
  build(row: RowHolder, entry: Value[]): boolean {
    const { columns, computed, includes } = this;
    if (includes !== undefined || computed.length > 0) this.expressions.focus(row);
    if (includes !== undefined && !includes()) return false;
    const { values } = row;
    for (let at = 0, next = 0; at < columns.length; at++) {
      const column = columns[at];
      entry[at] = column >= 0 ? values[column] : column === ROWID ? row.rowid : computed[next++]();
    }
    return true;
  }
}

/** NULLs are all distinct, so a key with one cannot break a UNIQUE constraint. */
export function hasNull(entry: readonly Value[], count: number): boolean {
  for (let at = 0; at < count; at++) if (entry[at] === null) return true;
  return false;
}
