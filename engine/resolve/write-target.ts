import { SCHEMA_ROOT } from "../btree/tree.ts";
import { SqlError } from "../errors.ts";
import { triggersOn } from "../schema/lookup.ts";
import { type IndexColumn, ROWID, type Table, type Trigger } from "../schema/objects.ts";
import { keptBy } from "../schema/search-indexes.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName } from "../syntax/quote.ts";
import { type CompileContext, type NamedSchema, unrestricted } from "./context.ts";
import { isRowidName } from "./names.ts";
import { type Found, viewColumns } from "./relations.ts";
import type { Scope } from "./scope.ts";
import { findColumn, rowSource, tableSource } from "./source.ts";
import type { ColumnShape, Expr, Select, Source } from "./tree.ts";
import { definitionOf, virtualColumns, virtualSource } from "./virtual-tables.ts";
import type { WriteTarget } from "./write-tree.ts";

export function writeTarget(context: CompileContext, { database, relation }: Found): WriteTarget {
  if (relation.kind === "table") return tableTarget(database, relation);
  if (relation.kind === "virtual table") {
    return { database, relation, columns: virtualColumns(definitionOf(context, database, relation), database) };
  }
  // Learning a view's columns reads nothing, so the authorizer is not asked.
  return { database, relation, columns: viewColumns(unrestricted(context), database, relation) };
}

export function tableTarget(database: NamedSchema, table: Table): WriteTarget {
  return { database, relation: table, columns: table.columns };
}

/** A row of the target, for names to read. */
export function targetRow(target: WriteTarget, name: string = target.relation.name): Source {
  const source = ungatedRow(target, name);
  return target.gate === undefined ? source : { ...source, gate: target.gate };
}

function ungatedRow({ database, relation, columns }: WriteTarget, name: string): Source {
  if (relation.kind === "virtual table") return virtualSource(database, relation.name, columns, name);
  return relation.kind === "table"
    ? tableSource(database, relation, { name })
    : { ...rowSource(name, columns), database };
}

/** NEW or OLD. As in SQLite, their columns keep their collations but have no affinity. */
export function triggerRow(target: WriteTarget, name: string): Source {
  const columns = target.columns.map(
    ({ name, key, collation }: ColumnShape): ColumnShape => ({ name, key, collation, affinity: "none" }),
  );
  return { ...ungatedRow(target, name), columns, fixed: true };
}

/** A column's position, or ROWID for an INTEGER PRIMARY KEY. */
export function placeOf(table: Table, column: number): number {
  return column === table.rowidColumn ? ROWID : column;
}

/** The columns that tell a row of the target from the others. An UPDATE of a virtual table keeps the rest of the row too. */
export function identityColumns({ relation, columns }: WriteTarget, keepsRow: boolean = false): number[] {
  if (relation.kind === "virtual table") return [ROWID, ...(keepsRow ? shownColumns(columns) : [])];
  if (relation.kind === "view") return columns.map((_: ColumnShape, column: number): number => column);
  return relation.clusteredIndex?.columns.map(({ column }: IndexColumn): number => column) ?? [ROWID];
}

export function shownColumns(columns: readonly ColumnShape[]): number[] {
  return [...columns.keys()].filter((column: number): boolean => !columns[column].hidden);
}

/** A query on one table, for the engine's own use. */
export function selectFrom(
  database: NamedSchema,
  table: Table,
  source: Source,
  where: readonly Expr[],
  outputs: readonly Expr[],
): Select {
  return {
    kind: "select",
    columns: outputs.map((): ColumnShape => ({ name: "", key: "", affinity: "none", collation: undefined })),
    outputs,
    from: { kind: "table", source, table, database: database.index, indexedBy: undefined },
    where,
    grouping: undefined,
    windows: [],
    distinct: undefined,
    orderBy: [],
    limit: undefined,
  };
}

/** The column that a name in SET or in a column list means, if any. */
export function findTargetColumn(scope: Scope, source: Source, name: ast.Name): number | undefined {
  const key = foldName(name.text);
  const column = findColumn(source.columns, key);
  if (column < 0) return isRowidName(key) && source.table?.clusteredIndex === undefined ? ROWID : undefined;
  scope.observe?.({ kind: "column", name, qualifier: undefined, source, column });
  return column === source.table?.rowidColumn ? ROWID : column;
}

export interface HomedTrigger {
  readonly home: NamedSchema;
  readonly trigger: Trigger;
}

/** The triggers that an event fires, in their order. `keys` are the names that an UPDATE sets. */
export function triggersFor(
  context: CompileContext,
  { database, relation }: WriteTarget,
  event: ast.CreateTrigger["event"],
  keys: readonly string[] = [],
): HomedTrigger[] {
  const found: HomedTrigger[] = [];
  for (const { trigger, database: home } of triggersOn(context.databases, database.index, relation.name)) {
    const { event: own, columns } = trigger.definition;
    // The engine keeps a search index current itself, as it writes each row.
    if (own !== event || (home === database.index && keptBy(database.schema, trigger) !== undefined)) continue;
    if (columns?.every((name: ast.Name): boolean => !keys.includes(foldName(name.text)))) continue;
    found.push({ home: context.databases[home], trigger });
  }
  return found;
}

export function requireWritable(
  context: CompileContext,
  target: WriteTarget,
  event: ast.CreateTrigger["event"],
  keys?: readonly string[],
): void {
  const { relation } = target;
  if (relation.kind === "view") {
    if (triggersFor(context, target, event, keys).length > 0) return;
    throw new SqlError(`cannot modify ${relation.name} because it is a view`);
  }
  const isReadOnly =
    relation.kind === "table"
      ? relation.root === SCHEMA_ROOT && !context.settings.writableSchema
      : definitionOf(context, target.database, relation).openWriter === undefined;
  if (isReadOnly) {
    throw new SqlError(`table ${relation.name} may not be modified`);
  }
}
