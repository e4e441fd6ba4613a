import { SqlError } from "../errors.ts";
import { MAX_COLUMNS } from "../schema/columns.ts";
import { ROWID } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName } from "../syntax/quote.ts";
import { withoutHints } from "./calls.ts";
import { resolveExpr, withoutCollate } from "./expression.ts";
import { matchItems, NO_DATABASE, type Place, readPlaces, unqualified } from "./names.ts";
import { type Item, nameError, type Scope } from "./scope.ts";
import { distinctNames, exprsOf, type Typed } from "./source.ts";
import type { ColumnOrigin, ColumnShape, Expr, Source } from "./tree.ts";

export interface Results {
  readonly values: Typed[];
  readonly columns: ColumnShape[];
  /** Folded, for the columns that AS or `*` named. */
  readonly aliases: (string | undefined)[];
}

/** A column that `*` stands for. */
export interface StarEntry {
  readonly name: string;
  readonly key: string;
  readonly places: readonly Place[];
}

export function resolveResults(nodes: readonly ast.ResultColumn[], scope: Scope): Results {
  const results: Results = { values: [], columns: [], aliases: [] };
  for (const node of nodes) {
    if (node.kind === "expr") addExpression(results, node, scope);
    else
      for (const { name, key, places } of expandStar(node, scope)) add(results, readPlaces(scope, places), name, key);
  }
  if (results.values.length > MAX_COLUMNS) throw new SqlError("too many columns in result set");
  return results;
}

/** For a scope whose innermost row is the one that was written. */
export function resolveReturning(
  nodes: readonly ast.ResultColumn[],
  scope: Scope,
): { columns: ColumnShape[]; outputs: Expr[] } {
  for (const node of nodes) {
    if (node.kind === "star" && node.table) throw nameError('RETURNING may not use "TABLE.*" wildcards', node);
  }
  const { columns, values } = resolveResults(nodes, scope);
  return { columns, outputs: exprsOf(values) };
}

function add(
  results: Results,
  value: Typed,
  name: string,
  alias: string | undefined,
  spelling?: ColumnShape["spelling"],
): void {
  const { affinity, collation, explicit, expr } = value;
  // A column under COLLATE is an expression, with no declared type.
  const origin = explicit ? undefined : originOf(expr);
  results.values.push(value);
  results.aliases.push(alias);
  results.columns.push({ name, key: alias ?? foldName(name), affinity, collation, origin, spelling });
}

function addExpression(results: Results, { expr: node, alias, text }: ast.ExprColumn, scope: Scope): void {
  const value = resolveExpr(node, scope);
  if (alias !== undefined) {
    add(results, value, alias.text, foldName(alias.text));
    return;
  }
  const [bare, core] = [withoutCollate(node), withoutHints(node)];
  if (core.kind !== "column") {
    add(results, value, text, undefined);
    return;
  }
  const { expr } = value;
  const rowid = expr.kind === "column" && expr.column === ROWID ? "rowid" : undefined;
  const own = expr.kind === "column" ? (shapeOf(expr.source, expr.column)?.name ?? rowid) : undefined;
  const spelling = { written: bare === core ? core.column.text : text, declared: own ?? core.column.text };
  add(results, value, node === core ? (own ?? text) : text, undefined, spelling);
}

function shapeOf(source: Source, column: number): ColumnShape | undefined {
  return source.columns[column === ROWID ? (source.table?.rowidColumn ?? ROWID) : column];
}

function originOf(expr: Expr): ColumnOrigin | undefined {
  if (expr.kind === "subquery") return expr.query.columns[expr.column].origin;
  if (expr.kind !== "column") return undefined;
  const { table, database } = expr.source;
  if (table === undefined || database === undefined) return shapeOf(expr.source, expr.column)?.origin;
  const column = table.columns[expr.column === ROWID ? table.rowidColumn : expr.column];
  const declaredType = column?.declaredType ?? "INTEGER";
  return { database: database.name, table: table.name, column: column?.name ?? "rowid", declaredType };
}

function expandStar(node: ast.StarColumn, scope: Scope): StarEntry[] {
  const items = scope.level?.items ?? [];
  const table = node.table && foldName(node.table.text);
  const entries = items.flatMap((item: Item, index: number): StarEntry[] => {
    const own = table === undefined ? entriesOf(item) : entriesNamed(item, table, node, scope);
    const shown = table === undefined && item.using ? own.filter(notAmong(item.using)) : own;
    return items.length === 1 ? shown : shown.map((entry: StarEntry): StarEntry => inJoin(entry, items, index));
  });
  if (entries.length > 0) return entries;
  throw nameError(node.table ? `no such table: ${node.table.text}` : "no tables specified", node);
}

/** USING merges only the first of a name in a join in parentheses. The others are called `a:1` and so on by then. */
function notAmong(keys: readonly string[]): (entry: StarEntry) => boolean {
  return (entry: StarEntry): boolean => !keys.includes(foldName(entry.name));
}

/** A USING column to the left of a RIGHT or FULL JOIN stands for the joined value. Any other must be nameable. */
function inJoin(entry: StarEntry, items: readonly Item[], index: number): StarEntry {
  const { key, name } = entry;
  const later = items.slice(index + 1);
  const beforeRightJoin = later.some((item: Item): boolean => item.join === "right" || item.join === "full");
  if (beforeRightJoin && later.some((item: Item): boolean => item.using?.includes(foldName(name)) ?? false)) {
    const { count, places } = matchItems(items, unqualified(key));
    if (count > 1) throw new SqlError(`ambiguous column name: ${name}`);
    return { key, name, places };
  }
  const { source, key: table } = items[index];
  if (source !== undefined && table !== "") {
    const schema = source.database?.name ?? NO_DATABASE;
    if (matchItems(items, { key, table, schema }).count > 1) {
      throw new SqlError(`ambiguous column name: ${schema}.${source.name}.${name}`);
    }
  }
  return entry;
}

/** The visible columns of an item. In a join in parentheses, USING columns come before the table on their left. */
export function entriesOf({ source, nested = [] }: Item): StarEntry[] {
  if (source !== undefined) {
    const entries: StarEntry[] = [];
    source.columns.forEach(({ name, key, hidden }: ColumnShape, column: number): void => {
      if (!hidden) entries.push({ name, key, places: [{ source, column }] });
    });
    return entries;
  }
  const joined: string[] = [];
  const shown = new Set<StarEntry>();
  const all = nested.flatMap((item: Item, index: number): StarEntry[] => {
    const next = nested[index + 1]?.using ?? [];
    const first = next
      .filter((key: string): boolean => !joined.includes(key))
      .map((key: string): StarEntry => {
        const { places } = matchItems(nested, unqualified(key));
        return { key, name: places[0].source.columns[places[0].column].name, places };
      });
    joined.push(...next);
    const own = entriesOf(item);
    for (const entry of [...first, ...own.filter(notAmong([...(item.using ?? []), ...next]))]) shown.add(entry);
    return [...first, ...own];
  });
  const names = distinctNames(all.map((entry: StarEntry): string => entry.name));
  return all.flatMap((entry: StarEntry, index: number): StarEntry[] =>
    shown.has(entry) ? [{ ...entry, name: names[index] }] : [],
  );
}

function entriesNamed(item: Item, table: string, node: ast.StarColumn, scope: Scope): StarEntry[] {
  const { source, nested = [] } = item;
  if (source === undefined)
    return nested.flatMap((inner: Item): StarEntry[] => entriesNamed(inner, table, node, scope));
  if (item.key !== table) return [];
  if (node.table) scope.observe?.({ kind: "qualifier", name: node.table, source });
  return entriesOf(item);
}
