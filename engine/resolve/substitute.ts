import { freeSources } from "./traverse.ts";
import type {
  AggregateCall,
  Branch,
  Expr,
  From,
  HeldValue,
  Query,
  Select,
  SortKey,
  Source,
  Window,
  WindowCall,
} from "./tree.ts";

/** Puts an expression in the place of each column of one source, in subqueries too. */
export class Substitution {
  private readonly source: Source;
  private readonly replacement: (column: number) => Expr;
  /** Nodes that share a query go on sharing it. */
  private readonly queries = new Map<Query, Query>();

  constructor(source: Source, replacement: (column: number) => Expr) {
    this.source = source;
    this.replacement = replacement;
  }

  expr(expr: Expr): Expr {
    switch (expr.kind) {
      case "literal":
      case "parameter":
        return expr;
      case "column":
        return expr.source === this.source ? this.replacement(expr.column) : expr;
      case "unary":
      case "isNull":
      case "isTrue":
      case "cast":
      case "affinity":
        return { ...expr, operand: this.expr(expr.operand) };
      case "binary":
      case "compare":
        return { ...expr, left: this.expr(expr.left), right: this.expr(expr.right) };
      case "and":
      case "or":
        return { ...expr, operands: this.exprs(expr.operands) };
      case "inList":
        return { ...expr, operand: this.expr(expr.operand), items: this.exprs(expr.items) };
      case "inQuery":
        return { ...expr, operands: this.exprs(expr.operands), query: this.query(expr.query) };
      case "exists":
      case "subquery":
        return { ...expr, query: this.query(expr.query) };
      case "case": {
        const branch = ({ when, result }: Branch): Branch => ({ when: this.expr(when), result: this.expr(result) });
        return { ...expr, branches: expr.branches.map(branch), otherwise: this.expr(expr.otherwise) };
      }
      case "call":
        return { ...expr, args: this.exprs(expr.args) };
      case "let":
        return { ...expr, value: this.expr(expr.value), body: this.expr(expr.body) };
      case "raise":
        return { ...expr, message: this.expr(expr.message) };
    }
  }

  exprs(exprs: readonly Expr[]): Expr[] {
    return exprs.map((expr: Expr): Expr => this.expr(expr));
  }

  /** Also replaces a source that the select itself defines. */
  select(select: Select): Select {
    const { from, grouping } = select;
    const aggregate = (call: AggregateCall): AggregateCall => ({
      ...this.call(call),
      orderBy: this.keys(call.orderBy),
    });
    return {
      ...select,
      outputs: this.exprs(select.outputs),
      from: from && this.from(from),
      where: this.exprs(select.where),
      grouping: grouping && {
        source: grouping.source,
        keys: this.keys(grouping.keys),
        calls: grouping.calls.map(aggregate),
        having: this.exprs(grouping.having),
      },
      windows: select.windows.map((window: Window): Window => this.window(window)),
      orderBy: this.keys(select.orderBy),
      held: select.held?.map(({ source, value }: HeldValue): HeldValue => ({ source, value: this.expr(value) })),
    };
  }

  private window({ source, partitionBy, orderBy, calls }: Window): Window {
    const call = (each: WindowCall): WindowCall => this.call(each);
    return { source, partitionBy: this.keys(partitionBy), orderBy: this.keys(orderBy), calls: calls.map(call) };
  }

  private call<C extends AggregateCall | WindowCall>(call: C): C {
    return { ...call, args: this.exprs(call.args), filter: call.filter && this.expr(call.filter) };
  }

  private keys(keys: readonly SortKey[]): SortKey[] {
    return keys.map((key: SortKey): SortKey => ({ ...key, expr: this.expr(key.expr) }));
  }

  private from(from: From): From {
    if (from.kind === "subquery") return { ...from, query: this.query(from.query) };
    if (from.kind === "virtual") return { ...from, args: this.exprs(from.args) };
    if (from.kind !== "join") return from;
    return { ...from, left: this.from(from.left), right: this.from(from.right), on: this.exprs(from.on) };
  }

  private query(query: Query): Query {
    if (!freeSources(query).has(this.source)) return query;
    const result = this.queries.get(query) ?? this.correlated(query);
    this.queries.set(query, result);
    return result;
  }

  private correlated(query: Query): Query {
    const each = (parts: readonly Query[]): Query[] => parts.map((part: Query): Query => this.query(part));
    switch (query.kind) {
      case "select":
        return this.select(query);
      case "values":
        return { ...query, rows: query.rows.map((row: readonly Expr[]): Expr[] => this.exprs(row)) };
      case "compound":
        return { ...query, parts: each(query.parts) };
      case "recursive":
        return { ...query, initial: this.query(query.initial), steps: each(query.steps) };
    }
  }
}
