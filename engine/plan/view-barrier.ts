// A view may show a caller some rows of a table that the caller cannot read. The caller's own conditions must then not
// run on the other rows, where a failure, or the text of its message, would tell of them.

import { PATTERN_FUNCTIONS } from "../functions/pattern.ts";
import { operandsOf, reads, sourcesOfFrom } from "../resolve/traverse.ts";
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
export function mayMergeInto({ from, where, held }: Select, view: Source, inner: From): boolean {
  // One table's conditions run before any inner loop. A join's may not, so a row that it leaves out could choose the row
  // of another table on which a condition then fails.
  const watched = inner.kind === "table" || from === undefined ? [view] : sourcesOfFrom(from);
  const areLeakproof = (conditions: readonly Expr[]): boolean =>
    conditions.every((condition: Expr): boolean => watched.every((source: Source) => isLeakproof(condition, source)));
  const isSafe = (part: From | undefined): boolean => {
    if (part?.kind === "join") return isSafe(part.left) && isSafe(part.right) && areLeakproof(part.on);
    if (part?.kind === "subquery") return inner.kind === "table" || part.source === view;
    return part?.kind !== "virtual" || !part.args.some((given: Expr) => watched.some((source) => reads(given, source)));
  };
  // A held value is computed as soon as its inputs are there, which may be before any condition.
  return !held?.length && areLeakproof(where) && isSafe(from);
}
