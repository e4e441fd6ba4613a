import { SqlError } from "../errors.ts";
import { allocate, charge, STEPS } from "../meter.ts";
import type * as ast from "../syntax/ast.ts";
import { UNEQUAL_VALUES } from "../syntax/parse-select.ts";
import { type Collation, storageClass } from "../values/value.ts";
import { Collector } from "./collector.ts";
import { observeUnusedTables } from "./common-tables.ts";
import { compare, findCollation } from "./comparison.ts";
import { commonAffinity } from "./compound-affinity.ts";
import { resolveAll, withoutCollate } from "./expression.ts";
import { raiseNeededFault } from "./faults.ts";
import { type Arm, resolveCompoundOrder, resolveLimit } from "./ordering.ts";
import { prohibit } from "./schema-expression.ts";
import { type Scope, withCommonTables, withItems } from "./scope.ts";
import { resolveSelect } from "./select.ts";
import { exprsOf, literal, plain, type Typed } from "./source.ts";
import type { ColumnKey, ColumnShape, Compound, Query } from "./tree.ts";

/** Bounds on queries inside queries, views and WITH tables included, which the parser cannot see through. */
const MAX_NESTING = 200;
const MAX_EXPANSIONS = 65535;
/** About what one query takes, resolved and planned, apart from its expressions. */
const QUERY_BYTES = 4096;

/** One SELECT or VALUES. */
export interface Part extends Arm {
  readonly query: Query;
  /** Its result columns; for VALUES, once for each row. */
  readonly rows: readonly (readonly Typed[])[];
}

interface Resolved {
  readonly query: Query;
  readonly parts: readonly Part[];
}

export function resolveQuery(node: ast.Select, scope: Scope): Query {
  return nested(scope, (): Resolved => resolveWhole(node, scope)).query;
}

/** For a query that is read as a table. A table's own column may name a collation that nobody has registered. */
export function requireCollations({ columns }: Query, { context }: Scope): void {
  for (const { collation, origin } of columns) if (origin === undefined) findCollation(context, collation);
}

interface Subquery {
  readonly query: Query;
  readonly last: readonly Typed[];
}

/** A query inside an expression. There, as in SQLite, its last part lends it affinities and collations. */
export function resolveSubquery(node: ast.Select, scope: Scope, place: ast.Span): Subquery {
  prohibit(scope, "subqueries", place);
  const { query, parts } = nested(scope, (): Resolved => resolveWhole(node, scope));
  const { rows } = parts[parts.length - 1];
  return { query, last: rows[rows.length - 1] };
}

/** A subquery that is read for one row. Its LIMIT only says whether there is one, so it need be no integer. */
export function resolveFirstRow(node: ast.Select, scope: Scope, place: ast.Span): Subquery {
  const { query, last } = resolveSubquery(node, scope, place);
  if (query.kind === "values" || query.limit === undefined) return { query, last };
  const { count: given, offset } = query.limit;
  if (given.kind === "literal" && storageClass(given.value) === "integer") return { query, last };
  const count = compare(scope.context, "!=", plain(given), { ...plain(literal(0)), affinity: "numeric" });
  return { query: { ...query, limit: { count, offset } }, last };
}

export function nested<T extends { readonly query: Query }>({ expansion }: Scope, resolve: () => T): T {
  if (expansion.depth >= MAX_NESTING)
    throw new SqlError(`queries and views are nested too deeply (maximum depth ${MAX_NESTING})`);
  if (++expansion.count > MAX_EXPANSIONS)
    throw new SqlError(`too many subqueries and views in one statement: max ${MAX_EXPANSIONS}`);
  charge(STEPS.compiledQuery);
  allocate(QUERY_BYTES);
  expansion.depth++;
  try {
    const resolved = resolve();
    if (expansion.depth === 1 && expansion.faults !== undefined) raiseNeededFault(resolved.query, expansion.faults);
    return resolved;
  } finally {
    expansion.depth--;
  }
}

function resolveWhole(node: ast.Select, outer: Scope): Resolved {
  const scope = withCommonTables(outer, node.with);
  try {
    return resolveClauses(node, scope);
  } finally {
    if (node.with && scope.observe) observeUnusedTables(scope);
  }
}

function resolveClauses(node: ast.Select, scope: Scope): Resolved {
  const limit = resolveLimit(node, scope);
  const [first] = node.cores;
  if (node.cores.length === 1 && first.kind === "select") {
    const part = resolveSelect(first, scope, node.orderBy, limit);
    return { query: part.query, parts: [part] };
  }
  const resolved = resolveParts(node.cores, node.operators, scope);
  if (node.orderBy === undefined && limit === undefined) return resolved;
  const { query, parts } = resolved;
  const collationOf = (column: number): Collation => compoundCollation(parts, column, scope);
  const orderBy = resolveCompoundOrder(node.orderBy ?? [], parts, collationOf);
  const whole = query.kind === "compound" ? query : compound(parts, [], scope);
  // A column that the rows are sorted by is compared as it is sorted.
  const collations = whole.collations.map((collation: Collation, column: number): Collation => {
    const key = orderBy.find((each: ColumnKey): boolean => each.column === column);
    return key !== undefined && key.collation === collationOf(column) ? key.collation : collation;
  });
  return { query: { ...whole, collations, orderBy, limit }, parts };
}

export function resolveParts(
  cores: readonly ast.SelectCore[],
  operators: readonly ast.CompoundOperator[],
  scope: Scope,
): Resolved {
  const parts = cores.map((core: ast.SelectCore): Part => resolveCore(core, scope));
  checkWidths(parts, cores, operators);
  return { query: parts.length === 1 ? parts[0].query : compound(parts, operators, scope), parts };
}

export function resolveCore(core: ast.SelectCore, scope: Scope): Part {
  return core.kind === "select" ? resolveSelect(core, scope) : resolveValues(core, scope);
}

export function checkWidths(
  parts: readonly Part[],
  cores: readonly ast.SelectCore[],
  operators: readonly ast.CompoundOperator[],
): void {
  for (let index = parts.length - 1; index > 0; index--) {
    if (parts[index].query.columns.length === parts[index - 1].query.columns.length) continue;
    if (cores[index].kind === "values") throw new SqlError(UNEQUAL_VALUES);
    const operator = operators[index - 1];
    throw new SqlError(`SELECTs to the left and right of ${operator} do not have the same number of result columns`);
  }
}

/** That of the leftmost part which has one. */
export function compoundCollation(parts: readonly Part[], column: number, scope: Scope): Collation {
  const found = parts.find((part: Part): boolean => part.rows[0][column].collation !== undefined);
  return findCollation(scope.context, found?.rows[0][column].collation);
}

export function compoundColumns(parts: readonly Part[]): ColumnShape[] {
  const rows = parts.flatMap((part: Part): Part["rows"] => part.rows);
  return parts[0].query.columns.map(
    (column: ColumnShape, index: number): ColumnShape => ({ ...column, affinity: commonAffinity(rows, index) }),
  );
}

function compound(parts: readonly Part[], operators: readonly ast.CompoundOperator[], scope: Scope): Compound {
  const columns = compoundColumns(parts);
  // Parts that are only appended at the end have no say in how the others compare.
  const last = operators.findLastIndex((operator: ast.CompoundOperator): boolean => operator !== "UNION ALL");
  const compared = parts.slice(0, last + 2);
  const collations =
    last < 0
      ? []
      : columns.map((_: ColumnShape, index: number): Collation => compoundCollation(compared, index, scope));
  const queries = parts.map((part: Part): Query => part.query);
  return { kind: "compound", columns, parts: queries, operators, collations, orderBy: [], limit: undefined };
}

function resolveValues(core: ast.Values, outer: Scope): Part {
  const collector = new Collector();
  const scope = withItems(outer, [], collector);
  const rows = core.rows.map((row: readonly ast.Expr[]): Typed[] => resolveAll(row, scope));
  if (rows.some((row: readonly Typed[]): boolean => row.length !== rows[0].length)) throw new SqlError(UNEQUAL_VALUES);
  const columns = rows[0].map(({ collation }: Typed, index: number): ColumnShape => {
    const name = `column${index + 1}`;
    return {
      name,
      key: name,
      affinity: commonAffinity(rows, index),
      collation,
      spelling: spellingOf(core.rows[0][index]),
    };
  });
  const aliases = rows.length > 1 ? columns.map(({ key }: ColumnShape): string => key) : [];
  const results = { values: rows[0], columns, aliases };
  if (collector.calls.length === 0 && collector.windows.length === 0) {
    return { query: { kind: "values", columns, rows: rows.map(exprsOf) }, results, scope, rows };
  }
  // Each row with an aggregate or a window function is a query of its own.
  const parts = core.rows.map((row: readonly ast.Expr[]): Part => resolveSelect(selectOfRow(row), outer));
  const operators = parts.slice(1).map((): ast.CompoundOperator => "UNION ALL");
  return { query: { ...compound(parts, operators, outer), columns }, results, scope, rows };
}

function spellingOf(value: ast.Expr): ColumnShape["spelling"] {
  const bare = withoutCollate(value);
  return bare.kind === "column" ? { written: bare.column.text, declared: bare.column.text } : undefined;
}

function selectOfRow(row: readonly ast.Expr[]): ast.SimpleSelect {
  const columns = row.map((expr: ast.Expr): ast.ResultColumn => ({ kind: "expr", expr, alias: undefined, text: "" }));
  const clauses = { from: undefined, where: undefined, groupBy: undefined, having: undefined, windows: undefined };
  return { kind: "select", distinct: false, columns, ...clauses };
}
