// Compiles a condition to loops that narrow a selection. As in the row path, a later part sees only the rows that the
// earlier ones have left undecided.

import { isBuiltInCollation } from "../../functions/registry.ts";
import { isCorrelated, neededOperands } from "../../resolve/traverse.ts";
import type { Comparison, Expr, InList, InQuery, Rule } from "../../resolve/tree.ts";
import { isTrue } from "../../values/convert.ts";
import { OPPOSITE, OUTCOMES } from "../expression/comparison.ts";
import { isHashedList, membersOf } from "../expression/membership.ts";
import { keepByOrder } from "./compare.ts";
import { compileKernel, compileLetKernel, compileOperandKernel, isPureConstant } from "./kernels.ts";
import { KeyFinder } from "./keys.ts";
import { REFUSAL } from "./refusal.ts";
import { compileAll, type Scope } from "./scope.ts";
import type { Kernel, Selection, Sieve } from "./selection.ts";
import { NUMBERS } from "./vector.ts";

/** Keeps the rows for which the expression has the given truth. NULL has neither. */
export function compileSieve(scope: Scope, expr: Expr, truth: boolean): Sieve | undefined {
  if (!scope.admitsPart()) return undefined;
  switch (expr.kind) {
    case "and":
    case "or": {
      const parts = compileAll(neededOperands(expr), (part: Expr): Sieve | undefined =>
        compileSieve(scope, part, truth),
      );
      return parts && ((expr.kind === "and") === truth ? allOf(parts) : anyOf(scope, parts));
    }
    case "compare": {
      const left = compileOperandKernel(scope, expr.left, expr.affinity);
      return left && comparing(scope, left, truth ? expr.operator : OPPOSITE[expr.operator], expr.right, expr);
    }
    case "isNull": {
      const operand = compileKernel(scope, expr.operand);
      return operand && byNull(operand, expr.not !== truth);
    }
    case "isTrue": {
      const holds = compileSieve(scope, expr.operand, true);
      return truth || holds === undefined ? holds : noneOf(scope, [holds]);
    }
    case "inList":
      return isHashedList(expr) ? compileLookup(scope, expr, truth) : compileShortList(scope, expr, truth);
    case "inQuery":
      return expr.operands.length === 1 && !isCorrelated(expr.query) ? compileLookup(scope, expr, truth) : undefined;
    case "let":
      return compileLetKernel(scope, expr, (body: Expr): Sieve | undefined => compileSieve(scope, body, truth));
  }
  if (expr.kind === "unary" && expr.operator === "NOT") return compileSieve(scope, expr.operand, !truth);
  const kernel = compileKernel(scope, expr);
  return kernel && byTruth(kernel, truth);
}

/** The sieves of the leading conditions that batches can check. A later one must not run before those that it follows. */
export function compileLeadingSieves(scope: Scope, conditions: readonly Expr[]): Sieve[] {
  const sieves: Sieve[] = [];
  for (const condition of conditions) {
    const sieve = compileSieve(scope, condition, true);
    if (sieve === undefined) break;
    sieves.push(sieve);
  }
  return sieves;
}

function allOf(parts: readonly Sieve[]): Sieve {
  return (selection: Selection): void => void selection.sift(parts);
}

function noneOf(scope: Scope, parts: readonly Sieve[]): Sieve {
  const passed = scope.selection();
  return (selection: Selection): void => {
    for (let at = 0; at < parts.length && selection.count > 0; at++) {
      parts[at](passed.copy(selection));
      selection.remove(passed);
    }
  };
}

function anyOf(scope: Scope, parts: readonly Sieve[]): Sieve {
  return noneOf(scope, [noneOf(scope, parts)]);
}

function comparing(
  scope: Scope,
  left: Kernel,
  operator: Comparison["operator"],
  other: Expr,
  { affinity, collation }: Rule,
): Sieve | undefined {
  const right = isBuiltInCollation(collation) ? compileOperandKernel(scope, other, affinity) : undefined;
  const comparesNull = operator === "IS" || operator === "IS NOT";
  return (
    right &&
    ((selection: Selection): void =>
      keepByOrder(selection, left(selection), right(selection), OUTCOMES[operator], collation, comparesNull))
  );
}

function byNull(operand: Kernel, wantsNull: boolean): Sieve {
  return (selection: Selection): void => {
    const vector = operand(selection);
    const { rows, count } = selection;
    let kept = 0;
    for (let at = 0; at < count; at++) {
      rows[kept] = rows[at];
      kept += +(vector.isNullAt(rows[at]) === wantsNull);
    }
    selection.count = kept;
  };
}

function byTruth(operand: Kernel, truth: boolean): Sieve {
  return (selection: Selection): void => {
    const vector = operand(selection);
    const { rows, count } = selection;
    const isNumeric = vector.form <= NUMBERS;
    let kept = 0;
    for (let at = 0; at < count; at++) {
      const row = rows[at];
      if (vector.isNullAt(row)) continue;
      if ((isNumeric ? vector.numbers[row] !== 0 : isTrue(vector.valueAt(row))) === truth) rows[kept++] = row;
    }
    selection.count = kept;
  };
}

function compileShortList(scope: Scope, list: InList, truth: boolean): Sieve | undefined {
  const operand = list.items.length > 0 ? compileOperandKernel(scope, list.operand, list.affinity) : undefined;
  const parts =
    operand &&
    compileAll(list.items, (item: Expr): Sieve | undefined =>
      scope.admitsPart() ? comparing(scope, operand, truth ? "=" : "!=", item, list) : undefined,
    );
  return parts && (truth ? anyOf(scope, parts) : allOf(parts));
}

/** A semi-join with the set that the row path has too. */
function compileLookup(scope: Scope, test: InList | InQuery, truth: boolean): Sieve | undefined {
  const [expr, { affinity, collation }] =
    test.kind === "inList" ? [test.operand, test] : [test.operands[0], test.rules[0]];
  if (!isBuiltInCollation(collation) || (test.kind === "inList" && !test.items.every(isPureConstant))) return undefined;
  const operand = compileOperandKernel(scope, expr, affinity);
  if (operand === undefined) return undefined;
  const { set, absent } = membersOf(scope.compiler, test);
  const finder = new KeyFinder(scope.batches.workspace);
  return (selection: Selection): void => {
    const otherwise = absent();
    if (set.hasSpilled) throw REFUSAL;
    const vector = operand(selection);
    if (set.isEmpty) {
      if (truth) selection.count = 0;
    } else if (!truth && otherwise === null) {
      selection.count = 0;
    } else {
      byNull((): typeof vector => vector, false)(selection);
      selection.keepBySign(finder.find(set.table, [vector], selection), !truth);
    }
  };
}
