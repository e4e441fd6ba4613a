import type { Expr, FromItem, OrderTerm, ResultColumn, Select, SelectCore, WindowSpec } from "./ast.ts";

/** Sees each node before its parts, in the order of the text. A method that returns false skips those parts. */
export interface Visitor {
  expr?(expr: Expr): boolean | undefined;
  select?(select: Select): boolean | undefined;
  fromItem?(item: FromItem): boolean | undefined;
}

export function walkExpr(expr: Expr | undefined, visitor: Visitor): void {
  if (expr === undefined || visitor.expr?.(expr) === false) return;
  switch (expr.kind) {
    case "literal":
    case "parameter":
    case "column":
      break;
    case "unary":
    case "cast":
    case "collate":
      walkExpr(expr.operand, visitor);
      break;
    case "binary":
      walkExpr(expr.left, visitor);
      walkExpr(expr.right, visitor);
      break;
    case "like":
      walkExprs([expr.operand, expr.pattern, expr.escape], visitor);
      break;
    case "between":
      walkExprs([expr.operand, expr.low, expr.high], visitor);
      break;
    case "in":
      walkExpr(expr.operand, visitor);
      if (expr.source.kind === "select") walkSelect(expr.source.select, visitor);
      else walkExprs(expr.source.kind === "list" ? expr.source.items : expr.source.args, visitor);
      break;
    case "exists":
    case "subquery":
      walkSelect(expr.select, visitor);
      break;
    case "case":
      walkExpr(expr.operand, visitor);
      for (const branch of expr.branches) walkExprs([branch.when, branch.result], visitor);
      walkExpr(expr.otherwise, visitor);
      break;
    case "function":
      walkExprs(expr.args, visitor);
      walkOrder(expr.orderBy, visitor);
      walkExpr(expr.filter, visitor);
      if (expr.over?.kind === "window") walkWindow(expr.over, visitor);
      break;
    case "row":
      walkExprs(expr.items, visitor);
      break;
    case "raise":
      walkExpr(expr.message, visitor);
      break;
  }
}

/** Whether the expression or any part of it passes the test. It does not look inside subqueries. */
export function someExpr(root: Expr, test: (expr: Expr) => boolean): boolean {
  let found = false;
  walkExpr(root, {
    expr(expr: Expr): boolean {
      found ||= test(expr);
      return !found;
    },
    select: (): boolean => false,
  });
  return found;
}

export function walkSelect(select: Select, visitor: Visitor): void {
  if (visitor.select?.(select) === false) return;
  for (const table of select.with?.tables ?? []) walkSelect(table.select, visitor);
  for (const core of select.cores) walkCore(core, visitor);
  walkOrder(select.orderBy, visitor);
  walkExpr(select.limit, visitor);
  walkExpr(select.offset, visitor);
}

export function walkFrom(items: readonly FromItem[] | undefined, visitor: Visitor): void {
  for (const item of items ?? []) {
    if (visitor.fromItem?.(item) === false) continue;
    const source = item.source;
    if (source.kind === "function") walkExprs(source.args, visitor);
    else if (source.kind === "subquery") walkSelect(source.select, visitor);
    else if (source.kind === "join") walkFrom(source.items, visitor);
    walkExpr(item.join?.on, visitor);
  }
}

function walkResultColumns(columns: readonly ResultColumn[] | undefined, visitor: Visitor): void {
  for (const column of columns ?? []) if (column.kind === "expr") walkExpr(column.expr, visitor);
}

export function walkOrder(terms: readonly OrderTerm[] | undefined, visitor: Visitor): void {
  for (const term of terms ?? []) walkExpr(term.expr, visitor);
}

function walkExprs(exprs: readonly (Expr | undefined)[] | undefined, visitor: Visitor): void {
  for (const expr of exprs ?? []) walkExpr(expr, visitor);
}

function walkCore(core: SelectCore, visitor: Visitor): void {
  if (core.kind === "values") {
    for (const row of core.rows) walkExprs(row, visitor);
    return;
  }
  walkResultColumns(core.columns, visitor);
  walkFrom(core.from, visitor);
  walkExpr(core.where, visitor);
  walkExprs(core.groupBy, visitor);
  walkExpr(core.having, visitor);
  for (const { window } of core.windows ?? []) walkWindow(window, visitor);
}

function walkWindow(window: WindowSpec, visitor: Visitor): void {
  walkExprs(window.partitionBy, visitor);
  walkOrder(window.orderBy, visitor);
  if (window.frame === undefined) return;
  for (const bound of [window.frame.start, window.frame.end]) if ("offset" in bound) walkExpr(bound.offset, visitor);
}
