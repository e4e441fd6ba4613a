// A view may show a caller some rows of a table that the caller cannot read. The caller's own conditions must then not
// run on the other rows, where a failure, or the text of its message, would tell of them.

import { PATTERN_FUNCTIONS } from "../functions/pattern.ts";
import { operandsOf, reads } from "../resolve/traverse.ts";
import type { Expr, From, Select, Source } from "../resolve/tree.ts";

/** Whether an expression cannot fail in a way that depends on the row of `source`. */
export function isLeakproof(expr: Expr, source: Source): boolean {
  if (expr.kind === "column" || !reads(expr, source)) return true;
  switch (expr.kind) {
    case "and":
    case "or":
    case "compare":
    case "inList":
    case "isNull":
    case "isTrue":
    case "unary":
    case "affinity":
      return operandsOf(expr).every((operand: Expr): boolean => isLeakproof(operand, source));
    case "call": {
      const [pattern, operand, ...rest] = expr.args;
      if (!PATTERN_FUNCTIONS.includes(expr.definition) || operand?.kind !== "column") return false;
      return [pattern, ...rest].every(isGiven);
    }
    default:
      return false;
  }
}

function isGiven({ kind }: Expr): boolean {
  return kind === "literal" || kind === "parameter";
}

/** Whether the view's rows may be joined and filtered in any order with the rest of the query. */
export function mayMergeInto({ from, where }: Select, view: Source): boolean {
  const isSafe = (part: From | undefined): boolean => {
    if (part?.kind === "virtual") return !part.args.some((argument: Expr): boolean => reads(argument, view));
    return part?.kind !== "join" || (isSafe(part.left) && isSafe(part.right) && areLeakproof(part.on));
  };
  const areLeakproof = (conditions: readonly Expr[]): boolean => conditions.every((each) => isLeakproof(each, view));
  return areLeakproof(where) && isSafe(from);
}
