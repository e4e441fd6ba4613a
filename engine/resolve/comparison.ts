import { SqlError } from "../errors.ts";
import type * as ast from "../syntax/ast.ts";
import { BINARY } from "../values/collation.ts";
import type { Affinity, Collation } from "../values/value.ts";
import type { CompileContext } from "./context.ts";
import { retype, rowSource, type Typed } from "./source.ts";
import { isRedrawn } from "./traverse.ts";
import type { Branch, Expr, HeldValue, Rule } from "./tree.ts";

/** In longer rows, a flat CASE finds the first of the later pairs that decides, so the tree gets no taller. */
const MAX_NESTED_PAIRS = 16;

export type Collations = Pick<CompileContext, "functions" | "namesOnly">;

export function findCollation(context: Collations, name: string | undefined): Collation {
  if (name === undefined || name === "BINARY") return BINARY;
  const collation = context.functions.findCollation(name) ?? (context.namesOnly ? BINARY : undefined);
  if (collation === undefined)
    throw new SqlError(`no such collation sequence: ${name}`, "SQLITE_ERROR_MISSING_COLLSEQ");
  return collation;
}

export function isNumeric(affinity: Affinity): boolean {
  return affinity === "integer" || affinity === "real" || affinity === "numeric";
}

export function comparisonAffinity(left: Affinity, right: Affinity): Rule["affinity"] {
  if (isNumeric(left) || isNumeric(right)) return "numeric";
  return (left === "text" && right === "none") || (left === "none" && right === "text") ? "text" : "none";
}

export function ruleFor(context: CompileContext, left: Typed, right: Typed): Rule {
  const name = right.explicit && !left.explicit ? right.collation : (left.collation ?? right.collation);
  return { affinity: comparisonAffinity(left.affinity, right.affinity), collation: findCollation(context, name) };
}

export function compare(context: CompileContext, operator: ast.ComparisonOperator, left: Typed, right: Typed): Expr {
  if ((operator === "IS" || operator === "IS NOT") && right.expr.kind === "literal" && right.expr.value === null) {
    return { kind: "isNull", operand: left.expr, not: operator === "IS NOT" };
  }
  const { affinity, collation } = ruleFor(context, left, right);
  return { kind: "compare", operator, left: left.expr, right: right.expr, affinity, collation };
}

export function compareRows(
  context: CompileContext,
  operator: ast.ComparisonOperator,
  left: readonly Typed[],
  right: readonly Typed[],
): Expr {
  if (left.length !== right.length) throw new SqlError("row value misused");
  if (left.length === 1) return compare(context, operator, left[0], right[0]);
  // An ordering reads each field twice. An equality may stop early, yet a subquery's row must be read whole.
  const orders = operator.startsWith("<") || operator.startsWith(">");
  const fields = [...left, ...right];
  const build = (all: readonly Typed[]): Expr =>
    compareFields(context, operator, all.slice(0, left.length), all.slice(left.length));
  return orders || fields.some(({ expr }: Typed): boolean => expr.kind === "subquery")
    ? sharingRow(fields, build)
    : build(fields);
}

function compareFields(
  context: CompileContext,
  operator: ast.ComparisonOperator,
  left: readonly Typed[],
  right: readonly Typed[],
): Expr {
  const pair = (how: ast.ComparisonOperator, index: number): Expr => compare(context, how, left[index], right[index]);
  const last = left.length - 1;
  if (operator === "=" || operator === "IS" || operator === "!=" || operator === "IS NOT") {
    const operands = left.map((_: Typed, index: number): Expr => pair(operator, index));
    return { kind: operator === "=" || operator === "IS" ? "and" : "or", operands };
  }
  // `a <= x AND (a < x OR …)` treats NULL as the row comparison does, and its first half can use an index.
  const less = operator === "<" || operator === "<=";
  const nested = Math.min(last, MAX_NESTED_PAIRS);
  const branches: Branch[] = [];
  for (let index = nested; index < last; index++) {
    const isUnknown: Expr = { kind: "isNull", operand: pair("=", index), not: false };
    branches.push({ when: { kind: "or", operands: [pair("!=", index), isUnknown] }, result: pair(operator, index) });
  }
  let rest: Expr = nested < last ? { kind: "case", branches, otherwise: pair(operator, last) } : pair(operator, last);
  for (let index = nested - 1; index >= 0; index--) {
    const either: Expr = { kind: "or", operands: [pair(less ? "<" : ">", index), rest] };
    rest = { kind: "and", operands: [pair(less ? "<=" : ">=", index), either] };
  }
  return rest;
}

/** Builds an expression that uses a value several times and computes it once. */
export function sharing(value: Typed, build: (shared: Typed) => Expr): Expr {
  const { kind } = value.expr;
  if (kind === "column" || kind === "literal" || kind === "parameter") return build(value);
  const source = rowSource("", []);
  return { kind: "let", source, value: value.expr, body: build(retype(value, { kind: "column", source, column: 0 })) };
}

/** Builds an expression that uses the fields of a row several times, and computes the volatile ones once. */
export function sharingRow(row: readonly Typed[], build: (shared: readonly Typed[]) => Expr): Expr {
  const lets: HeldValue[] = [];
  const shared = row.map((field: Typed): Typed => {
    if (!isRedrawn(field.expr)) return field;
    const source = rowSource("", []);
    lets.push({ source, value: field.expr });
    return retype(field, { kind: "column", source, column: 0 });
  });
  return lets.reduceRight((body: Expr, held: HeldValue): Expr => ({ kind: "let", ...held, body }), build(shared));
}

export function not(operand: Expr): Expr {
  return { kind: "unary", operator: "NOT", operand };
}
