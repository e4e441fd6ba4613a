import { SqlError } from "../errors.ts";
import { findCollation } from "../resolve/comparison.ts";
import type { CompileContext } from "../resolve/context.ts";
import { resolveSchemaExpr } from "../resolve/schema-expression.ts";
import { conjuncts } from "../resolve/traverse.ts";
import type { Expr, TableFrom } from "../resolve/tree.ts";
import { type Column, EXPRESSION, type Index, type IndexColumn, ROWID } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import type { Collation } from "../values/value.ts";
import { implies } from "./implication.ts";
import type { Term } from "./terms.ts";

export interface KeyPart {
  readonly expr: Expr;
  /** Absent for the rowid, which every collation orders alike. */
  readonly collation: Collation | undefined;
  readonly descending: boolean;
  readonly nullable: boolean;
}

/** One order in which a table's rows can be read: by rowid, or by an index. */
export interface Key {
  readonly index: Index | undefined;
  readonly parts: readonly KeyPart[];
  /** How many leading parts tell rows apart, NULLs aside. */
  readonly uniqueAt: number;
  /** Reading it needs no look-up in the table. */
  readonly covering: boolean;
  /** The size of an entry, as a share of the size of a row. */
  readonly width: number;
}

/** The keys that can serve a query, which for a partial index depends on its terms. */
export function keysOf(context: CompileContext, from: TableFrom, terms: readonly Term[]): Key[] {
  const { table, source, indexedBy } = from;
  const used = [...source.used];
  const keys: Key[] = [];
  if (table.clusteredIndex === undefined && typeof indexedBy !== "object") {
    const rowid: KeyPart = {
      expr: { kind: "column", source, column: ROWID },
      collation: undefined,
      descending: false,
      nullable: false,
    };
    keys.push({ index: undefined, parts: [rowid], uniqueAt: 1, covering: true, width: 1 });
  }
  for (const index of typeof indexedBy === "object" ? [indexedBy] : table.indexes) {
    if (indexedBy === "none" && index !== table.clusteredIndex) continue;
    if (indexedBy === undefined && !mayHelp(index, used)) continue;
    try {
      const key = indexKey(context, from, index, used, terms);
      if (key !== undefined) keys.push(key);
    } catch (error) {
      // An index that needs a missing function or collation keeps nobody from reading the table.
      if (!(error instanceof SqlError) || index === table.clusteredIndex) throw error;
    }
  }
  // Resolving an index's expressions is no use of their columns.
  if (source.used.size > used.length)
    for (const column of source.used) if (!used.includes(column)) source.used.delete(column);
  if (keys.length === 0) throw new SqlError("no query solution");
  return keys;
}

/** An index that starts with a column which the query never reads can only serve as a narrower table. */
function mayHelp(index: Index, used: readonly number[]): boolean {
  const [{ column }] = index.columns;
  const { clusteredIndex, rowidColumn } = index.table;
  if (column < 0 || column === rowidColumn || index === clusteredIndex || index.where !== undefined) return true;
  return used.includes(column) || holdsAll(index, used);
}

function holdsAll({ columns }: Index, used: readonly number[]): boolean {
  return used.every((column: number): boolean => columns.some((each: IndexColumn): boolean => each.column === column));
}

function indexKey(
  context: CompileContext,
  from: TableFrom,
  index: Index,
  used: readonly number[],
  terms: readonly Term[],
): Key | undefined {
  const { table, source } = from;
  if (index.where !== undefined) {
    const isKnown = (wanted: Expr): boolean => terms.some((term: Term): boolean => implies(term.expr, wanted));
    if (!conjuncts(resolveSchemaExpr(context, source, index.where, "partial index")).every(isKnown)) return undefined;
  }
  const parts = index.columns.map(({ column, expr, collation: name, descending }: IndexColumn): KeyPart => {
    if (column === ROWID || column === table.rowidColumn) {
      return { expr: { kind: "column", source, column: ROWID }, collation: undefined, descending, nullable: false };
    }
    const collation = findCollation(context, name);
    const value: Expr =
      column === EXPRESSION
        ? resolveSchemaExpr(context, source, expr as ast.Expr, "index")
        : { kind: "column", source, column };
    return { expr: value, collation, descending, nullable: table.columns[column]?.notNull === undefined };
  });
  const isClustered = index === table.clusteredIndex;
  return {
    index,
    parts,
    uniqueAt: index.unique ? index.keyCount : parts.length,
    covering: isClustered || holdsAll(index, used),
    width: isClustered ? 1 : relativeWidth(index),
  };
}

const WIDTHS = new WeakMap<Index, number>();

export function relativeWidth(index: Index): number {
  let width = WIDTHS.get(index);
  if (width === undefined) {
    const { columns, rowidColumn } = index.table;
    const row = columns.reduce(
      (sum: number, column: Column): number => sum + columnWidth(column),
      rowidColumn === ROWID ? 1 : 0,
    );
    const entry = index.columns.reduce(
      (sum: number, { column }: IndexColumn): number => sum + columnWidth(columns[column]),
      0,
    );
    width = entry / row;
    WIDTHS.set(index, width);
  }
  return width;
}

/** In units of an integer, guessed from the declared type much as SQLite does, so that both choose one scan. */
function columnWidth(column: Column | undefined): number {
  if (column === undefined || column.declaredType === "" || (column.affinity !== "text" && column.affinity !== "blob"))
    return 1;
  const length = /\d+/.exec(column.declaredType)?.[0];
  return length === undefined ? 5 : Math.min(Math.floor(Number(length) / 4) + 1, 255);
}
