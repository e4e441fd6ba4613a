import type { Cursor } from "../btree/cursor.ts";
import { TableCursor } from "../btree/table-cursor.ts";
import { SqlError } from "../errors.ts";
import type { KeyColumn } from "../record/key.ts";
import { type Collations, findCollation } from "../resolve/comparison.ts";
import type { NamedSchema } from "../resolve/context.ts";
import { resolveSchemaExpr } from "../resolve/schema-expression.ts";
import { tableSource } from "../resolve/source.ts";
import { heightOf } from "../resolve/traverse.ts";
import type { Source } from "../resolve/tree.ts";
import { type Index, type IndexColumn, ROWID, type Table } from "../schema/objects.ts";
import { MAX_NESTING } from "../syntax/limits.ts";
import { applyAffinity } from "../values/convert.ts";
import { type Evaluator, storageClass, type Value, WholeReal } from "../values/value.ts";
import type { Binding } from "./binding.ts";
import type { Compiler } from "./compiler.ts";

const GENERATED_NESTING_COST = 3;
const SIGNED_NUMBER = /^\+?(-?)\s*([\d.]+(?:e[-+]?\d+)?)$/i;

export function keyOrder(context: Collations, index: Index): KeyColumn[] {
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
    return affinity === "text" ? missingText(missing(), defaultValue.text) : applyAffinity(missing(), affinity);
  };
}

/** In the rows that are older than a TEXT column, a default that is a REAL literal keeps its spelling. */
function missingText(value: Value, written: string): Value {
  const literal = storageClass(value) === "real" ? SIGNED_NUMBER.exec(written.replaceAll("_", "")) : null;
  return literal ? literal[1] + literal[2] : applyAffinity(value, "text");
}

/** Adds the virtual generated columns to a binding for those that are stored. */
export function withGenerated(compiler: Compiler, source: Source, table: Table, stored: Binding): Binding {
  const open: number[] = [];
  let nesting = 0;
  const binding: Binding = {
    column: (column: number): Evaluator => {
      const { generated, affinity, name } = table.columns[column] ?? {};
      if (generated === undefined || generated.stored) return stored.column(column);
      if (open.includes(column)) throw new SqlError(`generated column loop on "${name}"`);
      open.push(column);
      const operand = resolveSchemaExpr(compiler.context, source, generated.expr, "generated");
      // A column that another one reads is compiled inside it, so their heights add up.
      const height = heightOf(operand);
      if (nesting + height > MAX_NESTING && nesting > 0)
        throw new SqlError(`generated columns are nested too deeply at "${name}"`);
      nesting += height + GENERATED_NESTING_COST;
      const read = compiler.withBinding(
        source,
        binding,
        (): Evaluator => compiler.value({ kind: "affinity", operand, affinity }),
      );
      nesting -= height + GENERATED_NESTING_COST;
      open.pop();
      return read;
    },
    text: stored.text,
    upcoming: stored.upcoming,
  };
  return binding;
}
