import type * as ast from "../syntax/ast.ts";
import { compare, comparisonAffinity, findCollation, not, ruleFor } from "./comparison.ts";
import { mayBeSkipped, resolveAll, resolveRow, wrongWidth } from "./expression.ts";
import { resolveSubquery } from "./query.ts";
import { nameError, type Scope } from "./scope.ts";
import { asOperand, columnOf, computed, exprsOf, literal, plain, rowSource, type Typed } from "./source.ts";
import { isConstant, isCorrelated, queryIsVolatile } from "./traverse.ts";
import type { ColumnShape, Expr, Query, Rule } from "./tree.ts";

export function resolveIn(node: ast.InExpr, scope: Scope): Typed {
  const { source } = node;
  if (source.kind === "list" && source.items.length === 0) {
    if (!mayBeSkipped(node.operand)) resolveRow(node.operand, scope);
    return plain(literal(node.not ? 1 : 0));
  }
  const operands = resolveRow(node.operand, scope);
  if (source.kind === "list" && node.operand.kind === "subquery" && operands.length > 1) {
    resolveAll(source.items, scope);
    return wrongWidth(operands.length, 1, node, scope);
  }
  const test =
    source.kind === "list" && operands.length === 1
      ? inList(operands[0], resolveAll(source.items, scope), scope)
      : inQuery(operands, selectOf(source, operands.length, node), node, scope);
  return node.not ? computed(not(test.expr), [test]) : test;
}

function inList(operand: Typed, items: readonly Typed[], { context }: Scope): Typed {
  const parts = [operand, ...items];
  if (items.length === 1 && isConstant(items[0].expr)) {
    return computed(compare(context, "=", operand, { ...items[0], affinity: "none" }), parts);
  }
  const affinity = comparisonAffinity(operand.affinity, "none");
  const collation = findCollation(context, operand.collation);
  return computed({ kind: "inList", operand: operand.expr, items: exprsOf(items), affinity, collation }, parts);
}

function inQuery(operands: readonly Typed[], select: ast.Select, node: ast.InExpr, scope: Scope): Typed {
  const { query, last } = resolveSubquery(select, scope, node);
  if (last.length !== operands.length) return wrongWidth(last.length, operands.length, node, scope);
  const rules = operands.map((operand: Typed, index: number): Rule => ruleFor(scope.context, operand, last[index]));
  // Unlike `=`, it gives a value without affinity that of a REAL column in full, which rounds a large integer.
  const values = operands.map(
    ({ expr, affinity }: Typed, index: number): Expr =>
      affinity === "none" && last[index].affinity === "real"
        ? { kind: "affinity", operand: expr, affinity: "real" }
        : expr,
  );
  return computed({ kind: "inQuery", operands: values, rules, query: settled(query) }, [asOperand(operands)]);
}

/** A plan may read the list in several places, as for a seek and a check. All must see the same rows of a volatile one. */
function settled(query: Query): Query {
  if (isCorrelated(query) || !queryIsVolatile(query)) return query;
  const columns = query.columns.map((column: ColumnShape): ColumnShape => ({ ...column, affinity: "none" }));
  const source = rowSource("", columns);
  return {
    kind: "select",
    columns: query.columns,
    outputs: columns.map((_: ColumnShape, column: number): Expr => columnOf(source, column).expr),
    from: { kind: "subquery", source, query, common: { uses: 1, materialized: true } },
    where: [],
    grouping: undefined,
    windows: [],
    distinct: undefined,
    orderBy: [],
    limit: undefined,
  };
}

/** The query that a table or a list of row values stands for. */
function selectOf(source: ast.InSource, width: number, node: ast.InExpr): ast.Select {
  if (source.kind === "select") return source.select;
  const core: ast.SelectCore =
    source.kind === "list"
      ? { kind: "values", rows: source.items.map((item: ast.Expr): readonly ast.Expr[] => rowOf(item, width)) }
      : selectAll(source, node);
  const tail = { orderBy: undefined, limit: undefined, offset: undefined };
  return { kind: "select", with: undefined, cores: [core], operators: [], ...tail };
}

function rowOf(item: ast.Expr, width: number): readonly ast.Expr[] {
  const row = item.kind === "row" ? item.items : [item];
  if (row.length === width) return row;
  throw nameError(`IN(...) element has ${row.length} term${row.length > 1 ? "s" : ""} - expected ${width}`, item);
}

function selectAll(
  { schema, name, args }: ast.InSource & { kind: "table" },
  { start, end }: ast.Span,
): ast.SimpleSelect {
  const source: ast.FromSource = args?.length
    ? { kind: "function", schema, name, args }
    : { kind: "table", schema, name, indexedBy: undefined, notIndexed: false };
  return {
    kind: "select",
    distinct: false,
    columns: [{ kind: "star", table: undefined, start, end }],
    from: [{ source, alias: undefined, join: undefined }],
    where: undefined,
    groupBy: undefined,
    having: undefined,
    windows: undefined,
  };
}
