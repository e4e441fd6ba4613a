import { storedAffinity } from "../../plan/terms.ts";
import { isConstant } from "../../resolve/traverse.ts";
import type { Comparison, Expr, Rule } from "../../resolve/tree.ts";
import { BINARY } from "../../values/collation.ts";
import { compareValues } from "../../values/compare.ts";
import { applyNumericAffinity, applyTextAffinity } from "../../values/convert.ts";
import { TextView } from "../../values/text-view.ts";
import { encodeUtf8 } from "../../values/utf8.ts";
import type { Evaluator, Value } from "../../values/value.ts";
import type { Compiler } from "../compiler.ts";
import type { Predicate } from "../rows.ts";
import { compileTextLocator, oncePerRun } from "./value.ts";

type Operator = Comparison["operator"];
type Order = (left: Value, right: Value) => number;

export const OPPOSITE: Readonly<Record<Operator, Operator>> = {
  "=": "!=",
  "!=": "=",
  "<": ">=",
  "<=": ">",
  ">": "<=",
  ">=": "<",
  IS: "IS NOT",
  "IS NOT": "IS",
};

/** Each operator's result when its left side is less than, equal to and greater than its right. */
export const OUTCOMES: Readonly<Record<Operator, readonly [number, number, number]>> = {
  "=": [0, 1, 0],
  "!=": [1, 0, 1],
  "<": [1, 0, 0],
  "<=": [1, 1, 0],
  ">": [0, 0, 1],
  ">=": [0, 1, 1],
  IS: [0, 1, 0],
  "IS NOT": [1, 0, 1],
};

export function convert(value: Value, affinity: Rule["affinity"]): Value {
  return affinity === "numeric" ? applyNumericAffinity(value) : affinity === "text" ? applyTextAffinity(value) : value;
}

/** One side of a comparison, with the comparison's affinity applied. */
export function compileOperand(compiler: Compiler, expr: Expr, affinity: Rule["affinity"]): Evaluator {
  if (expr.kind === "literal") return compiler.value({ kind: "literal", value: convert(expr.value, affinity) });
  const read = compiler.value(expr);
  if (affinity === "none" || affinity === storedAffinity(expr)) return read;
  return affinity === "numeric" ? (): Value => applyNumericAffinity(read()) : (): Value => applyTextAffinity(read());
}

function orderFor({ collation }: Rule): Order {
  return (left: Value, right: Value): number => compareValues(left, right, collation);
}

export function compileComparisonValue(compiler: Compiler, comparison: Comparison): Evaluator {
  const { operator, affinity, collation } = comparison;
  const left = compileOperand(compiler, comparison.left, affinity);
  const right = compileOperand(compiler, comparison.right, affinity);
  const [less, equal, greater] = OUTCOMES[operator];
  const comparesNull = operator === "IS" || operator === "IS NOT";
  return (): Value => {
    const a = left();
    const b = right();
    if ((a === null || b === null) && !comparesNull) return null;
    const order = compareValues(a, b, collation);
    return order < 0 ? less : order > 0 ? greater : equal;
  };
}

export function compileComparison(compiler: Compiler, comparison: Comparison, truth: boolean): Predicate {
  const operator = truth ? comparison.operator : OPPOSITE[comparison.operator];
  const left = compileOperand(compiler, comparison.left, comparison.affinity);
  const right = compileOperand(compiler, comparison.right, comparison.affinity);
  const general = predicate(operator, left, right, orderFor(comparison));
  return compileTextComparison(compiler, operator, comparison, right, general) ?? general;
}

// One closure for each operator, with the case of two numbers first: a scan spends most of its time here.
function predicate(operator: Operator, left: Evaluator, right: Evaluator, order: Order): Predicate {
  switch (operator) {
    case "=":
      return (): boolean => {
        const a = left();
        const b = right();
        return typeof a === "number" && typeof b === "number" ? a === b : a !== null && b !== null && order(a, b) === 0;
      };
    case "!=":
      return (): boolean => {
        const a = left();
        const b = right();
        return typeof a === "number" && typeof b === "number" ? a !== b : a !== null && b !== null && order(a, b) !== 0;
      };
    case "<":
      return (): boolean => {
        const a = left();
        const b = right();
        return typeof a === "number" && typeof b === "number" ? a < b : a !== null && b !== null && order(a, b) < 0;
      };
    case "<=":
      return (): boolean => {
        const a = left();
        const b = right();
        return typeof a === "number" && typeof b === "number" ? a <= b : a !== null && b !== null && order(a, b) <= 0;
      };
    case ">":
      return predicate("<", right, left, order);
    case ">=":
      return predicate("<=", right, left, order);
    case "IS":
      return (): boolean => order(left(), right()) === 0;
    case "IS NOT":
      return (): boolean => order(left(), right()) !== 0;
  }
}

/** Compares a column with a constant text on the page, which halves the time of a filtered scan. */
function compileTextComparison(
  compiler: Compiler,
  operator: Operator,
  comparison: Comparison,
  constant: Evaluator,
  general: Predicate,
): Predicate | undefined {
  const { left, right, affinity, collation } = comparison;
  if (collation !== BINARY || affinity === "numeric" || !isConstant(right)) return undefined;
  const locate = compileTextLocator(compiler, left);
  if (locate === undefined) return undefined;
  const encoded = oncePerRun(compiler.runtime, (): Uint8Array | undefined => {
    const value = constant();
    return typeof value === "string" ? encodeUtf8(value) : undefined;
  });
  const [less, equal, greater] = OUTCOMES[operator].map(Boolean);
  const view = new TextView();
  return (): boolean => {
    const text = locate(view) ? encoded() : undefined;
    if (text === undefined) return general();
    if (less === greater) return view.equals(text) === equal;
    const order = view.compare(text);
    return order < 0 ? less : order > 0 ? greater : equal;
  };
}
