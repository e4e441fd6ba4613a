import { identical } from "../values/compare.ts";
import { Substitution } from "./substitute.ts";
import { operandsOf } from "./traverse.ts";
import type { Expr, Let, SortKey } from "./tree.ts";

/** Whether two expressions are written alike, down to how they compare. */
export function sameExpr(left: Expr, right: Expr): boolean {
  if (left === right) return true;
  if (left.kind === "let" && right.kind === "let") return sameLet(left, right);
  return left.kind === right.kind && sameNode(left, right) && sameExprs(operandsOf(left), operandsOf(right));
}

/** Each has a source of its own for its value. */
function sameLet(left: Let, right: Let): boolean {
  if (!sameExpr(left.value, right.value)) return false;
  const renaming = new Substitution(
    right.source,
    (column: number): Expr => ({ kind: "column", source: left.source, column }),
  );
  return sameExpr(left.body, renaming.expr(right.body));
}

export function sameExprs(left: readonly Expr[], right: readonly Expr[]): boolean {
  return (
    left.length === right.length && left.every((expr: Expr, index: number): boolean => sameExpr(expr, right[index]))
  );
}

/** The fields, other than operands, that tell apart two nodes of one kind. */
const TRAITS = [
  "index",
  "source",
  "column",
  "operator",
  "affinity",
  "collation",
  "not",
  "query",
  "definition",
  "action",
];

function sameNode(left: Expr, right: Expr): boolean {
  if (left.kind === "literal" && right.kind === "literal") return identical(left.value, right.value);
  const [a, b] = [left as Readonly<Record<string, unknown>>, right as Readonly<Record<string, unknown>>];
  return TRAITS.every((trait: string): boolean => a[trait] === b[trait]);
}

export function sameKeys(left: readonly SortKey[], right: readonly SortKey[]): boolean {
  return (
    left.length === right.length &&
    left.every((key: SortKey, index: number): boolean => {
      const { expr, collation, descending, nullsFirst } = right[index];
      const ordered = key.collation === collation && key.descending === descending && key.nullsFirst === nullsFirst;
      return ordered && sameExpr(key.expr, expr);
    })
  );
}
