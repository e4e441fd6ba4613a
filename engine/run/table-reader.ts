import type { Cursor } from "../btree/cursor.ts";
import type { KeyColumn } from "../btree/key.ts";
import { TableCursor } from "../btree/table-cursor.ts";
import { type Index, type IndexColumn, ROWID, type Table } from "../catalog/objects.ts";
import { SqlError } from "../errors.ts";
import { findCollation } from "../resolve/comparison.ts";
import type { CompileContext, NamedSchema } from "../resolve/context.ts";
import { resolveSchemaExpr } from "../resolve/schema-expression.ts";
import { tableSource } from "../resolve/source.ts";
import type { Source } from "../resolve/tree.ts";
import { applyAffinity } from "../values/convert.ts";
import { type Evaluator, type Value, WholeReal } from "../values/value.ts";
import type { Binding } from "./binding.ts";
import type { Compiler } from "./compiler.ts";

export function keyOrder(context: CompileContext, index: Index): KeyColumn[] {
  return index.columns.map(
    ({ collation, descending }: IndexColumn): KeyColumn => ({
      collation: findCollation(context, collation),
      descending,
    }),
  );
}

/** A whole REAL is stored as an integer, to save space. */
export function asReal(value: Value): Value {
  if (typeof value === "number") return Number.isInteger(value) ? new WholeReal(value) : value;
  return typeof value === "bigint" ? new WholeReal(Number(value)) : value;
}

export function recordField(cursor: Cursor, slot: number, isReal: boolean): Evaluator {
  return isReal ? (): Value => asReal(cursor.column(slot) ?? null) : (): Value => cursor.column(slot) ?? null;
}

/** Reads a column that is not virtual, from a cursor on the table's own tree. */
export function storedColumn(
  compiler: Compiler,
  database: NamedSchema,
  table: Table,
  cursor: Cursor,
  column: number,
): Evaluator {
  if (cursor instanceof TableCursor && (column === ROWID || column === table.rowidColumn))
    return (): Value => cursor.rowid();
  const { slot, affinity, defaultValue } = table.columns[column];
  if (defaultValue === undefined) return recordField(cursor, slot, affinity === "real");
  // Rows older than an added column end before it. Few tables have any, so the default is compiled when one is met.
  let missing: Evaluator | undefined;
  return (): Value => {
    const value = cursor.column(slot);
    if (value !== undefined) return affinity === "real" ? asReal(value) : value;
    missing ??= compiler.value(
      resolveSchemaExpr(compiler.context, tableSource(database, table), defaultValue.expr, "default"),
    );
    return applyAffinity(missing(), affinity);
  };
}

/** Adds the virtual generated columns to a binding for those that are stored. */
export function withGenerated(compiler: Compiler, source: Source, table: Table, stored: Binding): Binding {
  const open: number[] = [];
  const binding: Binding = {
    column: (column: number): Evaluator => {
      const { generated, affinity, name } = table.columns[column] ?? {};
      if (generated === undefined || generated.stored) return stored.column(column);
      if (open.includes(column)) throw new SqlError(`generated column loop on "${name}"`);
      open.push(column);
      const operand = resolveSchemaExpr(compiler.context, source, generated.expr, "generated");
      const read = compiler.withBinding(
        source,
        binding,
        (): Evaluator => compiler.value({ kind: "affinity", operand, affinity }),
      );
      open.pop();
      return read;
    },
    text: stored.text,
  };
  return binding;
}
