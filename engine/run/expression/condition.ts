import { neededOperands } from "../../resolve/traverse.ts";
import type { Expr } from "../../resolve/tree.ts";
import { isTrue } from "../../values/convert.ts";
import { TextView } from "../../values/text-view.ts";
import type { Compiler } from "../compiler.ts";
import type { Predicate } from "../rows.ts";
import { compileComparison } from "./comparison.ts";
import { compileExists } from "./subquery.ts";
import { compileLet, compileTextLocator } from "./value.ts";

/** Whether an expression has the given truth. NULL has neither. */
export function compileCondition(compiler: Compiler, expr: Expr, truth: boolean): Predicate {
  switch (expr.kind) {
    case "and":
    case "or": {
      const operands = neededOperands(expr).map(
        (operand: Expr): Predicate => compileCondition(compiler, operand, truth),
      );
      return (expr.kind === "and") === truth ? allOf(operands) : anyOf(operands);
    }
    case "compare":
      return compileComparison(compiler, expr, truth);
    case "isNull": {
      const operand = compiler.value(expr.operand);
      const locate = compileTextLocator(compiler, expr.operand);
      const view = locate && new TextView();
      const wantsNull = expr.not !== truth;
      return (): boolean => ((view === undefined || !locate?.(view)) && operand() === null) === wantsNull;
    }
    case "isTrue":
    case "exists": {
      const holds =
        expr.kind === "exists" ? compileExists(compiler, expr.query) : compileCondition(compiler, expr.operand, true);
      return truth ? holds : (): boolean => !holds();
    }
    case "let":
      return compileLet(
        compiler,
        expr,
        (_: Compiler, body: Expr): Predicate => compileCondition(compiler, body, truth),
      );
  }
  if (expr.kind === "unary" && expr.operator === "NOT") return compileCondition(compiler, expr.operand, !truth);
  const read = compiler.value(expr);
  if (truth) return (): boolean => isTrue(read());
  return (): boolean => {
    const value = read();
    return value !== null && !isTrue(value);
  };
}

export function compileConditions(compiler: Compiler, conditions: readonly Expr[]): Predicate {
  return allOf(conditions.map((condition: Expr): Predicate => compileCondition(compiler, condition, true)));
}

export function allOf(tests: readonly Predicate[]): Predicate {
  const [first, second] = tests;
  if (tests.length === 1) return first;
  if (tests.length === 2) return (): boolean => first() && second();
  return (): boolean => {
    for (let index = 0; index < tests.length; index++) if (!tests[index]()) return false;
    return true;
  };
}

function anyOf(tests: readonly Predicate[]): Predicate {
  const [first, second] = tests;
  if (tests.length === 2) return (): boolean => first() || second();
  return (): boolean => {
    for (let index = 0; index < tests.length; index++) if (tests[index]()) return true;
    return false;
  };
}
