import { ROWID, type Table } from "../schema/objects.ts";
import { foldName } from "../syntax/quote.ts";
import type { Affinity, Value } from "../values/value.ts";
import type { NamedSchema } from "./context.ts";
import type { ColumnShape, Expr, Source } from "./tree.ts";

/** An expression, with what a comparison needs to know of it. */
export interface Typed {
  readonly expr: Expr;
  readonly affinity: Affinity;
  /** A column always has one, if only BINARY. Most other expressions have none. */
  readonly collation: string | undefined;
  /** The collation comes from a COLLATE operator. */
  readonly explicit: boolean;
}

export function plain(expr: Expr): Typed {
  return { expr, affinity: "none", collation: undefined, explicit: false };
}

/** An operator's result, which takes on the first COLLATE among its operands. */
export function computed(expr: Expr, operands: readonly Typed[]): Typed {
  for (const { explicit, collation } of operands) {
    if (explicit) return { expr, affinity: "none", collation, explicit };
  }
  return plain(expr);
}

/** A row value as an operand of `computed`: a COLLATE anywhere in it gives it the collation of its first item. */
export function asOperand(row: readonly Typed[]): Typed {
  return row.length === 1 ? row[0] : { ...row[0], explicit: row.some(({ explicit }: Typed): boolean => explicit) };
}

/** The same affinity and collation on another expression. */
export function retype(model: Typed, expr: Expr): Typed {
  return { expr, affinity: model.affinity, collation: model.collation, explicit: model.explicit };
}

export function exprsOf(holders: readonly { readonly expr: Expr }[]): Expr[] {
  return holders.map(({ expr }: { readonly expr: Expr }): Expr => expr);
}

export function literal(value: Value): Expr {
  return { kind: "literal", value };
}

export const NULL: Expr = literal(null);

export function tableSource(
  database: NamedSchema,
  table: Table,
  options?: { readonly name?: string | undefined; readonly fixed?: boolean },
): Source {
  const name = options?.name ?? table.name;
  const hasRowid = table.clusteredIndex === undefined;
  const [aliased, fixed] = [options?.name !== undefined, options?.fixed ?? false];
  return { name, columns: table.columns, database, table, hasRowid, aliased, fixed, used: new Set() };
}

export function rowSource(name: string, columns: readonly ColumnShape[], fixed = false): Source {
  return { name, columns, database: undefined, table: undefined, hasRowid: false, fixed, used: new Set() };
}

export function columnOf(source: Source, column: number): Typed {
  if (column === ROWID || column === source.table?.rowidColumn) {
    return {
      expr: { kind: "column", source, column: ROWID },
      affinity: source.bare ? "none" : "integer",
      collation: undefined,
      explicit: false,
    };
  }
  source.used.add(column);
  if (source.bare) return plain({ kind: "column", source, column });
  const { affinity, collation = "BINARY" } = source.columns[column];
  return { expr: { kind: "column", source, column }, affinity, collation, explicit: false };
}

/** The position of the column with this folded name, or -1. */
export function findColumn(columns: readonly ColumnShape[], key: string): number {
  for (let index = 0; index < columns.length; index++) {
    if (columns[index].key === key) return index;
  }
  return -1;
}

/** Tells equal names apart as `a`, `a:1`, `a:2`. */
export function distinctNames(names: readonly string[]): string[] {
  const taken = new Set<string>();
  return names.map((given: string, index: number): string => {
    let name = /^(true|false)$/i.test(given) ? `column${index + 1}` : given;
    for (let copy = 1; taken.has(foldName(name)); copy++) name = `${name.replace(/:\d*$/, "")}:${copy}`;
    taken.add(foldName(name));
    return name;
  });
}

/** A query's columns as those of a table, under the given names or their own. */
export function derivedColumns(columns: readonly ColumnShape[], given?: readonly string[]): ColumnShape[] {
  const names = distinctNames(
    given ?? columns.map(({ name, spelling }: ColumnShape): string => spelling?.written ?? name),
  );
  return columns.map(({ affinity, collation, origin }: ColumnShape, index: number): ColumnShape => {
    return { name: names[index], key: foldName(names[index]), affinity, collation, origin };
  });
}
