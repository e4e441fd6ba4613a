import { SqlError } from "../errors.ts";
import type { Column, IndexColumn, Table } from "../schema/objects.ts";
import type { CompileContext } from "./context.ts";
import { resolveSchemaExpr } from "./schema-expression.ts";
import { columnOf, NULL } from "./source.ts";
import { columnsOf } from "./traverse.ts";
import type { Expr, Source } from "./tree.ts";

export interface GeneratedColumn {
  readonly column: number;
  readonly expr: Expr;
  /** The columns that `expr` reads. */
  readonly inputs: ReadonlySet<number>;
}

export function indexedExpr(context: CompileContext, source: Source, { column, expr }: IndexColumn): Expr {
  return expr === undefined ? columnOf(source, column).expr : resolveSchemaExpr(context, source, expr, "index");
}

export function defaultExpr(context: CompileContext, source: Source, { defaultValue }: Column): Expr {
  return defaultValue === undefined ? NULL : resolveSchemaExpr(context, source, defaultValue.expr, "default");
}

/** The table's generated columns, each after those that it reads. */
export function resolveGenerated(context: CompileContext, source: Source, table: Table): GeneratedColumn[] {
  const waiting = new Map<number, GeneratedColumn>();
  table.columns.forEach(({ generated }: Column, column: number): void => {
    if (generated === undefined) return;
    const expr = resolveSchemaExpr(context, source, generated.expr, "generated");
    waiting.set(column, { column, expr, inputs: columnsOf(expr, source) });
  });
  const ordered: GeneratedColumn[] = [];
  while (waiting.size > 0) {
    const before = waiting.size;
    let blocked = 0;
    for (const candidate of waiting.values()) {
      if ([...candidate.inputs].some((input: number): boolean => waiting.has(input))) {
        blocked = candidate.column;
      } else {
        ordered.push(candidate);
        waiting.delete(candidate.column);
      }
    }
    if (waiting.size === before) throw new SqlError(`generated column loop on "${table.columns[blocked].name}"`);
  }
  return ordered;
}
