import { SqlError } from "../errors.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName, sameName } from "../syntax/quote.ts";
import type { Collation } from "../values/value.ts";
import { resolveCompoundOrder, resolveLimit } from "./ordering.ts";
import {
  checkWidths,
  compoundCollation,
  compoundColumns,
  nested,
  type Part,
  requireCollations,
  resolveCore,
  resolveParts,
  resolveQuery,
} from "./query.ts";
import { authorize, type CommonTable, rescope, type Scope, withCommonTables } from "./scope.ts";
import { derivedColumns, rowSource } from "./source.ts";
import { freeSources, isCorrelated, queryIsVolatile, sourcesOfFrom } from "./traverse.ts";
import type { ColumnShape, Query, RecursionFrom, Recursive, Source, SubqueryFrom } from "./tree.ts";

export function findCommonTable(scope: Scope, name: string): CommonTable | undefined {
  if (scope.commonTables === undefined) return undefined;
  const key = foldName(name);
  for (let group: Scope["commonTables"] = scope.commonTables; group !== undefined; group = group.parent) {
    const table = group.tables.get(key);
    if (table !== undefined) return table;
  }
  return undefined;
}

export function useCommonTable(table: CommonTable, item: ast.FromItem, scope: Scope): RecursionFrom | SubqueryFrom {
  const name = item.alias?.text ?? table.definition.name.text;
  if (table.recursion?.references.has(item)) {
    const { current } = table.recursion;
    return { kind: "recursion", source: rowSource(name, current.columns), current };
  }
  if (table.fault !== undefined) throw new SqlError(`${table.fault}: ${table.definition.name.text}`);
  const query = table.resolved ?? resolveBody(table, rescope(scope, scope.level, table.siblings));
  requireCollations(query, scope);
  // All the uses of a table must see the same values of `random()`, also where it reads a trigger's NEW.
  const shared = queryIsVolatile(query)
    ? table.use.materialized !== false && !isCorrelated(query)
    : (table.use.materialized ?? !onlyChoosesRows(query)) && freeSources(query).size === 0;
  if (shared) {
    table.resolved = query;
    table.use.uses++;
  }
  const source = rowSource(name, columnsFor(table.definition, query.columns));
  return { kind: "subquery", source, query, common: shared ? table.use : undefined };
}

/** A WITH table that nothing uses may be faulty, yet ALTER TABLE must hear of the names in it that do resolve. */
export function observeUnusedTables(scope: Scope): void {
  for (const table of scope.commonTables?.tables.values() ?? []) {
    try {
      if (table.resolved === undefined) resolveBody(table, scope);
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
    }
  }
}

/** Such a query is better merged into each of its uses, where indexes can serve it, than computed once. */
function onlyChoosesRows(query: Query): boolean {
  if (query.kind !== "select" || query.from === undefined || query.from.kind === "subquery") return false;
  const readsTables = sourcesOfFrom(query.from).every((source: Source): boolean => source.table !== undefined);
  return readsTables && !query.grouping && !query.distinct && !query.limit && query.windows.length === 0;
}

function columnsFor({ name, columns: names }: ast.CommonTable, columns: readonly ColumnShape[]): ColumnShape[] {
  if (names !== undefined && names.length !== columns.length) {
    throw new SqlError(`table ${name.text} has ${columns.length} values for ${names.length} columns`);
  }
  return derivedColumns(
    columns,
    names?.map((each: ast.Name): string => each.text),
  );
}

function resolveBody(table: CommonTable, scope: Scope): Query {
  const { references, firstStep } = findRecursion(table.definition);
  table.fault = "circular reference";
  try {
    if (references.size === 0) return resolveQuery(table.definition.select, scope);
    return nested(scope, (): { query: Query } => ({ query: resolveRecursive(table, references, firstStep, scope) }))
      .query;
  } finally {
    table.fault = undefined;
    table.recursion = undefined;
  }
}

/** The steps are the last parts of a UNION that each name the table once, directly in FROM. */
function findRecursion({ name, select }: ast.CommonTable): { references: Set<ast.FromItem>; firstStep: number } {
  const references = new Set<ast.FromItem>();
  const operator = select.operators.at(-1);
  let firstStep = select.cores.length;
  if (operator !== "UNION" && operator !== "UNION ALL") return { references, firstStep };
  const isSelf = ({ source }: ast.FromItem): boolean =>
    source.kind === "table" && source.schema === undefined && sameName(source.name.text, name.text);
  for (; select.operators[firstStep - 2] === operator; firstStep--) {
    const core = select.cores[firstStep - 1];
    const found = core.kind === "select" ? (core.from ?? []).filter(isSelf) : [];
    if (found.length > 1) throw new SqlError(`multiple references to recursive table: ${name.text}`);
    if (found.length === 0) break;
    references.add(found[0]);
  }
  return { references, firstStep };
}

function resolveRecursive(
  table: CommonTable,
  references: Set<ast.FromItem>,
  firstStep: number,
  outer: Scope,
): Recursive {
  const { select } = table.definition;
  const scope = withCommonTables(outer, select.with);
  authorize(scope, { action: "recursive" });
  const initial = resolveParts(select.cores.slice(0, firstStep), select.operators.slice(0, firstStep - 1), scope);
  table.fault = "multiple recursive references";
  const resolveSteps = (shapes: readonly ColumnShape[]): { current: Source; steps: Part[]; parts: Part[] } => {
    const current = rowSource(table.definition.name.text, columnsFor(table.definition, shapes));
    table.recursion = { references, current };
    const steps = select.cores.slice(firstStep).map((core: ast.SelectCore): Part => resolveCore(core, scope));
    return { current, steps, parts: [...initial.parts, ...steps] };
  };
  // The steps read the table's affinities and also have a say in them, so a first guess may have to be put right.
  const guess = resolveSteps(initial.query.columns);
  checkWidths(guess.parts, select.cores, select.operators);
  const columns = compoundColumns(guess.parts);
  const isRight = columns.every(
    ({ affinity }: ColumnShape, index: number): boolean => affinity === initial.query.columns[index].affinity,
  );
  const { current, steps, parts } = isRight || scope.observe ? guess : resolveSteps(columns);
  for (const { query } of steps) {
    if (query.kind === "select" && query.windows.length > 0)
      throw new SqlError("cannot use window functions in recursive queries");
    if (query.kind === "select" && query.grouping) throw new SqlError("recursive aggregate queries not supported");
  }
  const collationOf = (column: number): Collation => compoundCollation(parts, column, scope);
  const isDistinct = select.operators.at(-1) === "UNION";
  return {
    kind: "recursive",
    columns,
    initial: initial.query,
    steps: steps.map((step: Part): Query => step.query),
    current,
    distinct: isDistinct ? columns.map((_: ColumnShape, column: number): Collation => collationOf(column)) : undefined,
    orderBy: resolveCompoundOrder(select.orderBy ?? [], parts, collationOf),
    limit: resolveLimit(select, scope),
  };
}
