import { ROWID } from "../schema/objects.ts";
import { type Affinity, storageClass } from "../values/value.ts";
import { isNumeric } from "./comparison.ts";
import { plain, type Typed } from "./source.ts";
import type { Branch, Expr } from "./tree.ts";

/** The first affinity in the column, unless another part may give a value that it would have converted. */
export function commonAffinity(rows: readonly (readonly Typed[])[], column: number): Affinity {
  const first = rows.find((row: readonly Typed[]): boolean => row[column].affinity !== "none")?.[column];
  if (first === undefined || first.affinity === "blob") return first?.affinity ?? "none";
  const clash = first.affinity === "text" ? "number" : "text";
  if (rows.some((row: readonly Typed[]): boolean => mayGive(row[column], clash))) return "blob";
  // A CAST in the first part does not make the other parts' numbers INTEGER or REAL.
  const isCast = rows.length > 1 && rows[0][column].expr.kind === "cast";
  return isCast && isNumeric(first.affinity) ? "numeric" : first.affinity;
}

function mayGive({ expr, affinity }: Typed, kind: "number" | "text"): boolean {
  if (affinity === "text") return kind === "text";
  if (isNumeric(affinity)) return kind === "number";
  switch (expr.kind) {
    case "literal": {
      const type = storageClass(expr.value);
      return kind === "text" ? type === "text" : type === "integer" || type === "real";
    }
    case "column":
    case "parameter":
    case "call":
    case "subquery":
    case "cast":
      return true;
    case "let":
      return mayGive(plain(expr.body), kind);
    case "case":
      return (
        mayGive(beneath(expr.otherwise), kind) ||
        expr.branches.some(({ result }: Branch): boolean => mayGive(beneath(result), kind))
      );
    case "unary":
      return expr.operator === "+" ? mayGive(beneath(expr.operand), kind) : kind === "number";
    default:
      return (kind === "text") === (expr.kind === "binary" && expr.operator === "||");
  }
}

/** Under a unary plus or in a CASE, a column or a CAST has lost its affinity, but not the types that it can give. */
function beneath(expr: Expr): Typed {
  if (expr.kind === "cast") return { ...plain(expr), affinity: expr.affinity };
  if (expr.kind === "subquery") return { ...plain(expr), affinity: expr.query.columns[expr.column].affinity };
  if (expr.kind !== "column") return plain(expr);
  const affinity = expr.column === ROWID ? "integer" : expr.source.columns[expr.column]?.affinity;
  return { ...plain(expr), affinity: affinity ?? "none" };
}
