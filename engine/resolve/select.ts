import { SqlError } from "../errors.ts";
import type * as ast from "../syntax/ast.ts";
import { MAX_NESTING } from "../syntax/limits.ts";
import type { Collation } from "../values/value.ts";
import { Collector, type OpenWindow } from "./collector.ts";
import { findCollation } from "./comparison.ts";
import { resolveAll, resolveConditions, resolveExpr } from "./expression.ts";
import { completeFrom, itemsOf, openFrom } from "./from.ts";
import { HeldValues } from "./held-values.ts";
import { resolveGroupBy, resolveOrderBy, resolveSortKeys } from "./ordering.ts";
import type { Part } from "./query.ts";
import { type Results, resolveResults } from "./results.ts";
import { type Alias, authorize, type Item, type Scope, withItems } from "./scope.ts";
import { exprsOf, type Typed } from "./source.ts";
import { columnsOf, conjuncts, heightOf, reads } from "./traverse.ts";
import type { Expr, From, Limit, Select, SortKey } from "./tree.ts";
import { completeSpec, requireFewWindows } from "./windows.ts";

/** The parser counts an alias as one level. One that is taller than this may take its user past `MAX_NESTING`. */
const TALL_ALIAS = 200;

function aliasesOf({ aliases, values }: Results): Alias[] {
  const found: Alias[] = [];
  aliases.forEach((key: string | undefined, index: number): void => {
    if (key !== undefined) found.push({ key, column: index, value: values[index] });
  });
  return found;
}

/** Resolves the clauses in SQLite's order, so that the same fault is reported first. */
export function resolveSelect(
  node: ast.SimpleSelect,
  outer: Scope,
  orderTerms?: readonly ast.OrderTerm[],
  limit?: Limit,
): Part {
  authorize(outer, { action: "select" });
  requireFewWindows(node.windows?.length ?? 0);
  node.windows?.forEach(({ window }: ast.NamedWindow, index: number, all: readonly ast.NamedWindow[]): void => {
    if (index > 0) completeSpec(window, all.slice(0, index));
  });
  const entries = node.from ? openFrom(node.from, outer) : [];
  const collector = new Collector(node.windows);
  const scope = withItems(outer, itemsOf(entries), collector);
  const results = resolveResults(node.columns, scope);
  const isGrouped = node.groupBy !== undefined || collector.calls.length > 0;
  scope.level.aliases = aliasesOf(results);
  const held = new HeldValues(results.values);
  scope.level.held = held;

  collector.allowsAggregate = isGrouped;
  collector.allowsWindow = false;
  if (node.having && !isGrouped && !scope.context.namesOnly)
    throw new SqlError("HAVING clause on a non-aggregate query");
  const having = node.having ? conjuncts(resolveExpr(node.having, scope).expr) : [];
  collector.seesGroups = false;
  const where = node.where ? resolveConditions(node.where, scope) : [];
  // An ON clause decides whether there is a row at all, so nothing can be held for that row yet.
  scope.level.held = undefined;
  const from = entries.length > 0 ? completeFrom(entries, scope, where) : undefined;
  scope.level.held = held;

  collector.allowsAggregate = collector.allowsWindow = true;
  collector.seesGroups = isGrouped;
  const sortKeys = orderTerms ? resolveOrderBy(orderTerms, results, scope) : [];
  // Without FROM there is at most one row, so the keys are never computed.
  const isSorted = from !== undefined || collector.windows.length > 0;
  const orderBy = isSorted ? sortKeys : [];
  collector.allowsWindow = false;
  for (const { window } of (scope.observe && node.windows) || []) {
    resolveSortKeys(window.orderBy, scope);
    resolveAll(window.partitionBy ?? [], scope);
  }
  const keys = node.groupBy ? resolveGroupBy(node.groupBy, results, scope) : [];
  scope.level.held = undefined;
  checkGroupKeys(keys, collector, held);
  if (scope.level.aliases.some(({ value }: Alias): boolean => heightOf(value.expr) > TALL_ALIAS)) {
    refuseTooTall([...where, ...having, ...conditionsOf(from), ...exprsOf(keys), ...exprsOf(sortKeys)]);
  }
  if (scope.context.authorize) authorizeUnreadTables(scope.level.items, scope);

  const collationOf = (value: Typed): Collation => findCollation(scope.context, value.collation);
  const query: Select = {
    kind: "select",
    columns: results.columns,
    outputs: exprsOf(results.values),
    from,
    where,
    // A copy, since a compound's ORDER BY is still to be matched against this scope.
    grouping: isGrouped ? { keys, source: collector.groupSource(), calls: [...collector.calls], having } : undefined,
    // The first window is computed last, so that rows come out in its order, as they do in SQLite.
    windows: collector.windows.toReversed(),
    distinct: node.distinct ? results.values.map(collationOf) : undefined,
    orderBy,
    limit,
  };
  return { query: held.apply(query), results, scope, rows: [results.values] };
}

function refuseTooTall(clauses: readonly Expr[]): void {
  if (clauses.every((clause: Expr): boolean => heightOf(clause) <= MAX_NESTING)) return;
  throw new SqlError(`Expression tree is too large with its aliases (maximum depth ${MAX_NESTING})`);
}

function conditionsOf(from: From | undefined): readonly Expr[] {
  if (from?.kind === "virtual") return from.args;
  return from?.kind === "join" ? [...from.on, ...conditionsOf(from.left), ...conditionsOf(from.right)] : [];
}

function checkGroupKeys(keys: readonly SortKey[], { source, windows }: Collector, held: HeldValues): void {
  for (const key of keys) {
    const expr = held.expand(key.expr);
    if (source && reads(expr, source)) throw new SqlError("aggregate functions are not allowed in the GROUP BY clause");
    const window = windows.find((each: OpenWindow): boolean => reads(expr, each.source));
    if (window === undefined) continue;
    const [call] = columnsOf(expr, window.source);
    const { definition } = window.calls[call];
    throw new SqlError(`misuse of window function ${typeof definition === "string" ? definition : definition.name}()`);
  }
}

/** `SELECT count(*) FROM t` reads no column, yet the authorizer must hear of the table. */
function authorizeUnreadTables(items: readonly Item[], scope: Scope): void {
  for (const { source, nested } of items) {
    if (nested) authorizeUnreadTables(nested, scope);
    if (source?.table === undefined || source.used.size > 0) continue;
    authorize(scope, { action: "read", first: source.table.name, second: "", database: source.database?.name });
  }
}
