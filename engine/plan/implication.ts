import { PATTERN_FUNCTIONS } from "../functions/pattern.ts";
import { isBuiltIn } from "../functions/registry.ts";
import { sameExpr } from "../resolve/equality.ts";
import { NULL } from "../resolve/source.ts";
import type { Expr } from "../resolve/tree.ts";
import type * as ast from "../syntax/ast.ts";

export const MIRRORED: Readonly<Record<ast.ComparisonOperator, ast.ComparisonOperator>> = {
  "=": "=",
  "!=": "!=",
  "<": ">",
  "<=": ">=",
  ">": "<",
  ">=": "<=",
  IS: "IS",
  "IS NOT": "IS NOT",
};

type Test = (expr: Expr) => boolean;

/** Whether the expression is NULL whenever those that pass `isNull` are. */
function propagatesNull(expr: Expr, isNull: Test): boolean {
  if (isNull(expr)) return true;
  switch (expr.kind) {
    case "unary":
    case "cast":
    case "affinity":
    case "inList":
      return propagatesNull(expr.operand, isNull);
    case "compare":
    case "binary":
      if (expr.operator === "IS" || expr.operator === "IS NOT") return false;
      return propagatesNull(expr.left, isNull) || propagatesNull(expr.right, isNull);
    default:
      return false;
  }
}

/** Whether the condition cannot be true while the expressions that pass `isNull` are NULL. */
export function rejectsNull(condition: Expr, isNull: Test): boolean {
  const rejects = (operand: Expr): boolean => rejectsNull(operand, isNull);
  switch (condition.kind) {
    case "and":
      return condition.operands.some(rejects);
    case "or":
      return condition.operands.every(rejects);
    case "isTrue":
      return rejects(condition.operand);
    case "isNull":
      return condition.not && propagatesNull(condition.operand, isNull);
    case "inQuery":
      return condition.operands.some((operand: Expr): boolean => propagatesNull(operand, isNull));
    default: {
      if (condition.kind === "call" && PATTERN_FUNCTIONS.includes(condition.definition))
        return condition.args.some((arg: Expr): boolean => propagatesNull(arg, isNull));
      const guard = guardOf(condition);
      return guard === undefined ? propagatesNull(condition, isNull) : rejects(guard);
    }
  }
}

/** The `a` of `iif(a, b)` or `CASE WHEN a THEN b END`, neither of which is true unless `a` is. */
function guardOf(expr: Expr): Expr | undefined {
  const isUntrue = (otherwise: Expr = NULL): boolean =>
    otherwise.kind === "literal" && (otherwise.value === null || otherwise.value === 0);
  if (expr.kind === "case")
    return expr.branches.length === 1 && isUntrue(expr.otherwise) ? expr.branches[0].when : undefined;
  if (expr.kind !== "call" || expr.args.length > 3 || !isBuiltIn(expr.definition)) return undefined;
  const { name } = expr.definition;
  return (name === "iif" || name === "if") && isUntrue(expr.args[2]) ? expr.args[0] : undefined;
}

/** Whether `known` being true makes `wanted` true. False only means that it is not evident. */
export function implies(known: Expr, wanted: Expr): boolean {
  if (sameExpr(known, wanted)) return true;
  if (wanted.kind === "or") return wanted.operands.some((operand: Expr): boolean => implies(known, operand));
  if (wanted.kind === "isNull" && wanted.not) {
    return rejectsNull(known, (expr: Expr): boolean => sameExpr(expr, wanted.operand));
  }
  const guard = guardOf(known);
  if (guard !== undefined) return implies(guard, wanted);
  if (known.kind !== "compare") return false;
  return sameExpr({ ...known, operator: MIRRORED[known.operator], left: known.right, right: known.left }, wanted);
}
