import { allocate } from "../meter.ts";
import type * as ast from "../syntax/ast.ts";
import { someExpr } from "../syntax/walk.ts";
import { negate } from "../values/arithmetic.ts";
import { affinityOfType } from "../values/convert.ts";
import { WholeReal } from "../values/value.ts";
import { resolveCall, resolveLike, resolveOperatorCall } from "./calls.ts";
import { compareRows, not, sharing, sharingRow } from "./comparison.ts";
import { deferFault } from "./faults.ts";
import { resolveIn } from "./membership.ts";
import { lookUpColumn, resolveColumn, truthWord } from "./names.ts";
import { resolveFirstRow } from "./query.ts";
import { prohibit } from "./schema-expression.ts";
import { nameError, type Scope } from "./scope.ts";
import { asOperand, computed, exprsOf, literal, NULL, plain, retype, type Typed } from "./source.ts";
import { conjuncts } from "./traverse.ts";
import type { Branch, Expr } from "./tree.ts";

/** About what stays of one resolved expression. */
const RESOLVED_BYTES = 64;

export function resolveExpr(node: ast.Expr, scope: Scope): Typed {
  allocate(RESOLVED_BYTES);
  switch (node.kind) {
    case "literal":
      return plain(literal(node.value));
    case "parameter":
      prohibit(scope, "parameters", node);
      return plain({ kind: "parameter", index: node.index });
    case "column":
      if (node.table !== undefined && (scope.use === "index" || scope.use === "generated")) {
        prohibit(scope, 'the "." operator', node);
      }
      return resolveColumn(node, scope);
    case "unary":
      return resolveUnary(node, scope);
    case "binary":
      return resolveBinary(node, scope);
    case "like":
      return resolveLike(node, scope);
    case "between":
      return resolveBetween(node, scope);
    case "in":
      return resolveIn(node, scope);
    case "exists":
      return plain({ kind: "exists", query: resolveFirstRow(node.select, scope, node).query });
    case "subquery": {
      const { query, last } = resolveFirstRow(node.select, scope, node);
      if (last.length !== 1) return wrongWidth(last.length, 1, node, scope);
      return withoutCollation(retype(last[0], { kind: "subquery", query, column: 0 }));
    }
    case "case":
      return resolveCase(node, scope);
    case "cast": {
      const { expr, collation, explicit } = resolveExpr(node.operand, scope);
      const affinity = node.type === "" ? "numeric" : affinityOfType(node.type);
      return { expr: { kind: "cast", operand: expr, affinity }, affinity, collation, explicit };
    }
    case "collate": {
      const { expr, affinity } = resolveExpr(node.operand, scope);
      return { expr, affinity, collation: node.collation.text, explicit: true };
    }
    case "function":
      return resolveCall(node, scope);
    case "row":
      resolveAll(node.items, scope);
      return deferFault(scope, nameError("row value misused", node));
    case "raise": {
      const message = node.message === undefined ? NULL : resolveExpr(node.message, scope).expr;
      if (scope.options.trigger || node.inFunction) return plain({ kind: "raise", action: node.action, message });
      return deferFault(scope, nameError("RAISE() may only be used within a trigger-program", node));
    }
  }
}

export function resolveAll(nodes: readonly ast.Expr[], scope: Scope): Typed[] {
  // A callback would put two more frames on the stack at each level of a tall expression.
  const resolved: Typed[] = [];
  for (let index = 0; index < nodes.length; index++) resolved.push(resolveExpr(nodes[index], scope));
  return resolved;
}

export function wrongWidth(width: number, expected: number, place: ast.Span, scope: Scope): Typed {
  return deferFault(scope, nameError(`sub-select returns ${width} columns - expected ${expected}`, place));
}

/** The terms of a WHERE or an ON. An equality of rows is split there, so only there may a row hold another. */
export function resolveConditions(node: ast.Expr, scope: Scope): Expr[] {
  return conjuncts(resolveExpr(splitNestedRows(node), scope).expr);
}

function splitNestedRows(node: ast.Expr): ast.Expr {
  if (node.kind !== "binary") return node;
  const { operator, left, right } = node;
  if (operator === "AND") {
    const [first, second] = [splitNestedRows(left), splitNestedRows(right)];
    return first === left && second === right ? node : { ...node, left: first, right: second };
  }
  if ((operator !== "=" && operator !== "IS") || left.kind !== "row" || right.kind !== "row") return node;
  const isNested = [...left.items, ...right.items].some((item: ast.Expr): boolean => item.kind === "row");
  if (!isNested || left.items.length !== right.items.length) return node;
  return left.items
    .map(
      (item: ast.Expr, index: number): ast.Expr => splitNestedRows({ ...node, left: item, right: right.items[index] }),
    )
    .reduce((all: ast.Expr, pair: ast.Expr): ast.Expr => ({ ...node, operator: "AND", left: all, right: pair }));
}

/** Where a row value may stand. Anything else is a row of one. */
export function resolveRow(node: ast.Expr, scope: Scope): Typed[] {
  if (node.kind === "row") return resolveAll(node.items, scope);
  if (node.kind !== "subquery") return [resolveExpr(node, scope)];
  const { query, last } = resolveFirstRow(node.select, scope, node);
  return last.map((value: Typed, column: number): Typed => {
    const field = retype(value, { kind: "subquery", query, column });
    return last.length > 1 ? field : withoutCollation(field);
  });
}

function withoutCollation({ expr, affinity }: Typed): Typed {
  return { expr, affinity, collation: undefined, explicit: false };
}

function resolveUnary({ operator, operand: node }: ast.UnaryExpr, scope: Scope): Typed {
  const operand = resolveExpr(node, scope);
  if (operator === "-" && node.kind === "literal" && typeof node.value !== "string") {
    const { value } = node;
    return plain(literal(value instanceof WholeReal ? new WholeReal(-value.value) : negate(value)));
  }
  const expr: Expr = { kind: "unary", operator, operand: operand.expr };
  if (operator === "+") return { expr, affinity: "none", collation: operand.collation, explicit: operand.explicit };
  return computed(expr, [operand]);
}

function resolveBinary(node: ast.BinaryExpr, scope: Scope): Typed {
  const { operator } = node;
  switch (operator) {
    case "AND":
    case "OR": {
      const nodes = chain(node);
      if (operator === "AND" && nodes.some(isFalse) && scope.observe === undefined && mayBeSkipped(node))
        return plain(literal(0));
      const operands = resolveAll(nodes, scope);
      return computed({ kind: operator === "AND" ? "and" : "or", operands: exprsOf(operands) }, operands);
    }
    case "->":
    case "->>":
      return resolveOperatorCall(operator, [node.left, node.right], node, scope);
    case "IS":
    case "IS NOT":
      return resolveTruthTest(node, scope) ?? resolveComparison(operator, node, scope);
    case "=":
    case "!=":
    case "<":
    case "<=":
    case ">":
    case ">=":
      return resolveComparison(operator, node, scope);
    default: {
      const left = resolveExpr(node.left, scope);
      const right = resolveExpr(node.right, scope);
      return computed({ kind: "binary", operator, left: left.expr, right: right.expr }, [left, right]);
    }
  }
}

function isFalse(node: ast.Expr): boolean {
  if (node.kind === "literal") return node.value === 0;
  return node.kind === "in" && !node.not && node.source.kind === "list" && node.source.items.length === 0;
}

/** SQLite does not even look up the names in what cannot affect a result, unless a function there may be an aggregate. */
export function mayBeSkipped(node: ast.Expr): boolean {
  return !someExpr(node, (part: ast.Expr): boolean => part.kind === "function" || part.kind === "like");
}

/** The operands of `a AND b AND c`, in order. */
function chain(node: ast.BinaryExpr): ast.Expr[] {
  const operands: ast.Expr[] = [];
  let rest: ast.Expr = node;
  for (; rest.kind === "binary" && rest.operator === node.operator; rest = rest.left) operands.push(rest.right);
  operands.push(rest);
  return operands.reverse();
}

export function withoutCollate(node: ast.Expr): ast.Expr {
  return node.kind === "collate" ? withoutCollate(node.operand) : node;
}

function resolveTruthTest(node: ast.BinaryExpr, scope: Scope): Typed | undefined {
  const word = withoutCollate(node.right);
  const truth = truthWord(word);
  if (truth === undefined || word.kind !== "column" || lookUpColumn(word, scope) !== undefined) return undefined;
  const operand = resolveExpr(node.left, scope);
  const test: Expr = { kind: "isTrue", operand: truth ? operand.expr : not(operand.expr) };
  return computed(node.operator === "IS" ? test : not(test), [operand]);
}

/** SQLite compares the widths that the text shows before it looks inside the operands. */
function requireSameWidth(left: ast.Expr, right: ast.Expr): void {
  if (left.kind === "subquery" || right.kind === "subquery") return;
  if (writtenWidth(left) !== writtenWidth(right)) throw nameError("row value misused", left);
}

function writtenWidth(node: ast.Expr): number {
  return node.kind === "row" ? node.items.length : 1;
}

function resolveComparison(operator: ast.ComparisonOperator, node: ast.BinaryExpr, scope: Scope): Typed {
  requireSameWidth(node.left, node.right);
  const left = resolveRow(node.left, scope);
  const right = resolveRow(node.right, scope);
  const isNullTest = operator.startsWith("IS") && node.right.kind === "literal" && node.right.value === null;
  if (isNullTest && left.length > 1) return wrongWidth(left.length, 1, node, scope);
  // SQLite splits an equality between a row and a subquery into its parts, and those forget the subquery's collations.
  const splits = (operator === "=" || operator === "IS") && node.left.kind !== node.right.kind;
  const side = (values: Typed[], { kind }: ast.Expr): Typed[] =>
    splits && kind === "subquery" ? values.map(withoutCollation) : values;
  return computed(compareRows(scope.context, operator, side(left, node.left), side(right, node.right)), [
    asOperand(left),
    asOperand(right),
  ]);
}

function resolveBetween(node: ast.BetweenExpr, scope: Scope): Typed {
  requireSameWidth(node.operand, node.low);
  requireSameWidth(node.operand, node.high);
  const operand = resolveRow(node.operand, scope);
  const low = resolveRow(node.low, scope);
  const high = resolveRow(node.high, scope);
  const within = (value: readonly Typed[]): Expr => ({
    kind: "and",
    operands: [compareRows(scope.context, ">=", value, low), compareRows(scope.context, "<=", value, high)],
  });
  // A shallow operand is written out twice, which lets an index on it serve both bounds.
  const isShared = operand.length === 1 && !isShallow(node.operand, 4);
  const test = isShared ? sharing(operand[0], (value: Typed): Expr => within([value])) : sharingRow(operand, within);
  return computed(node.not ? not(test) : test, [operand, low, high].map(asOperand));
}

function isShallow(node: ast.Expr, depth: number): boolean {
  if (node.kind === "column" || node.kind === "literal" || node.kind === "parameter") return true;
  const inner = (part: ast.Expr): boolean => depth > 0 && isShallow(part, depth - 1);
  if (node.kind === "unary" || node.kind === "cast" || node.kind === "collate") return inner(node.operand);
  if (node.kind === "binary") return inner(node.left) && inner(node.right);
  return node.kind === "function" && node.args.every(inner);
}

function resolveCase(node: ast.CaseExpr, scope: Scope): Typed {
  const base = node.operand && resolveRow(node.operand, scope);
  const parts: Typed[] = base ? [asOperand(base)] : [];
  const arms = node.branches.map((branch: ast.CaseBranch): { when: Typed[]; result: Typed } => {
    const when = base ? resolveRow(branch.when, scope) : [resolveExpr(branch.when, scope)];
    const result = resolveExpr(branch.result, scope);
    parts.push(asOperand(when), result);
    return { when, result };
  });
  const otherwise = node.otherwise ? resolveExpr(node.otherwise, scope) : plain(NULL);
  const build = (value: readonly Typed[] | undefined): Expr => {
    const branch = ({ when, result }: (typeof arms)[number]): Branch => ({
      when: value ? compareRows(scope.context, "=", value, when) : when[0].expr,
      result: result.expr,
    });
    return { kind: "case", branches: arms.map(branch), otherwise: otherwise.expr };
  };
  if (base === undefined) return computed(build(undefined), [...parts, otherwise]);
  const expr = base.length === 1 ? sharing(base[0], (value: Typed): Expr => build([value])) : sharingRow(base, build);
  return computed(expr, [...parts, otherwise]);
}
