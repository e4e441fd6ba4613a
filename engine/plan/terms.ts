import { CASE_SENSITIVE_LIKE, PATTERN_FUNCTIONS } from "../functions/pattern.ts";
import { sameExpr } from "../resolve/equality.ts";
import { NULL } from "../resolve/source.ts";
import { anyMoves, isVolatile, sourcesOf } from "../resolve/traverse.ts";
import type { Comparison, Expr, FunctionCall, InList, Rule, Source } from "../resolve/tree.ts";
import { BINARY, NOCASE } from "../values/collation.ts";
import type { Collation } from "../values/value.ts";
import { unwrapped } from "./flatten.ts";
import { MIRRORED } from "./implication.ts";
import type { Bound, KeyMatch, Prefix } from "./plan.ts";

/** A set of the loops of one join, one bit for each. */
export type Mask = bigint;
export type Masks = ReadonlyMap<Source, Mask>;

/** One of the conditions that a join's rows must meet. */
export interface Term {
  readonly expr: Expr;
  readonly needs: Mask;
  /** It reads a row that moves outside this join. */
  readonly correlated: boolean;
  readonly volatile: boolean;
}

type Restriction =
  | { readonly kind: "match"; readonly match: KeyMatch }
  | { readonly kind: "low" | "high"; readonly bound: Bound }
  | { readonly kind: "prefix"; readonly prefix: Prefix }
  | { readonly kind: "notNull" };

/** What a term says about one operand that an index or a hash table might hold. */
export type Constraint = Restriction & {
  readonly operand: Expr;
  /** The loop that the operand belongs to. */
  readonly loop: Mask;
  /** The loops that the other side reads. */
  readonly needs: Mask;
  readonly affinity: Rule["affinity"];
  /** Absent where any collation will do. */
  readonly collation: Collation | undefined;
  /** The term, if a seek by this constraint leaves nothing of it to check. */
  readonly settles: Term | undefined;
};

export function maskOf(sources: Iterable<Source>, masks: Masks): Mask {
  let mask = 0n;
  for (const source of sources) mask |= masks.get(source) ?? 0n;
  return mask;
}

export function needsOf(expr: Expr, masks: Masks): Mask {
  if (expr.kind === "literal" || expr.kind === "parameter") return 0n;
  return expr.kind === "column" ? (masks.get(expr.source) ?? 0n) : maskOf(sourcesOf(expr), masks);
}

export function within(needs: Mask, ready: Mask): boolean {
  return (needs & ready) === needs;
}

export function termOf(expr: Expr, masks: Masks): Term {
  const sources = [...sourcesOf(expr)];
  const correlated = anyMoves(sources.filter((source: Source): boolean => !masks.has(source)));
  return { expr, needs: maskOf(sources, masks), correlated, volatile: isVolatile(expr) };
}

/** The share of rows that a term is guessed to keep. */
export function selectivity({ expr }: Term): number {
  if (expr.kind === "compare") {
    if (expr.operator === "=" || expr.operator === "IS") return 0.2;
    return expr.operator === "!=" || expr.operator === "IS NOT" ? 0.9 : 0.5;
  }
  return expr.kind === "inList" || expr.kind === "inQuery" || expr.kind === "call" ? 0.5 : 0.9;
}

export function constraintsOf(terms: readonly Term[], masks: Masks): Constraint[] {
  return findConstraints(terms, masks, false);
}

/**
 * Those such as `id >= random()`. As in SQLite, a seek may draw the value once for all its rows. Nothing else may rely
 * on them, since a second evaluation would give another value.
 */
export function volatileConstraintsOf(terms: readonly Term[], masks: Masks): Constraint[] {
  return findConstraints(terms, masks, true).filter(({ settles }: Constraint): boolean => settles !== undefined);
}

function findConstraints(terms: readonly Term[], masks: Masks, volatile: boolean): Constraint[] {
  const found: Constraint[] = [];
  for (const term of terms) {
    if (term.volatile !== volatile || term.needs === 0n) continue;
    analyse(
      term,
      (wrapped: Expr, others: readonly Expr[], rule: Partial<Rule>, restriction: Restriction, exact: boolean): void => {
        const operand = unwrapped(wrapped);
        const loop = needsOf(operand, masks);
        const needs = others.reduce((mask: Mask, other: Expr): Mask => mask | needsOf(other, masks), 0n);
        if (loop === 0n || (loop & (loop - 1n)) !== 0n || (needs & loop) !== 0n) return;
        const { affinity = "none", collation } = rule;
        found.push({ operand, loop, needs, affinity, collation, settles: exact ? term : undefined, ...restriction });
      },
    );
  }
  return found;
}

type Report = (
  operand: Expr,
  others: readonly Expr[],
  rule: Partial<Rule>,
  restriction: Restriction,
  exact: boolean,
) => void;

function analyse(term: Term, report: Report): void {
  const expr = term.expr.kind === "or" ? (asInList(term.expr.operands) ?? term.expr) : term.expr;
  switch (expr.kind) {
    case "compare":
      analyseComparison(expr, expr.operator, expr.left, expr.right, report);
      analyseComparison(expr, MIRRORED[expr.operator], expr.right, expr.left, report);
      break;
    case "isNull": {
      const match: KeyMatch = { kind: "equal", value: NULL, affinity: "none", matchesNull: true };
      report(expr.operand, [], {}, expr.not ? { kind: "notNull" } : { kind: "match", match }, !expr.not);
      break;
    }
    case "inList":
      report(expr.operand, expr.items, expr, { kind: "match", match: expr }, true);
      break;
    case "inQuery":
      expr.operands.forEach((operand: Expr, column: number): void => {
        const restriction: Restriction = { kind: "match", match: { kind: "member", test: expr, column } };
        report(
          operand,
          [{ kind: "exists", query: expr.query }],
          expr.rules[column],
          restriction,
          expr.operands.length === 1,
        );
      });
      break;
    case "call":
      analysePattern(expr, report);
      break;
  }
}

function analyseComparison(
  rule: Rule,
  operator: Comparison["operator"],
  operand: Expr,
  value: Expr,
  report: Report,
): void {
  const { affinity } = rule;
  if (operator === "=" || operator === "IS") {
    const match: KeyMatch = { kind: "equal", value, affinity, matchesNull: operator === "IS" };
    report(operand, [value], rule, { kind: "match", match }, true);
  } else if (operator !== "!=" && operator !== "IS NOT") {
    const bound: Bound = { value, affinity, inclusive: operator === "<=" || operator === ">=" };
    report(operand, [value], rule, { kind: operator === ">" || operator === ">=" ? "low" : "high", bound }, true);
  }
}

function analysePattern({ definition, args }: FunctionCall, report: Report): void {
  if (definition !== CASE_SENSITIVE_LIKE && !PATTERN_FUNCTIONS.includes(definition)) return;
  const [pattern, operand, escapeExpr] = args;
  const escapeValue = escapeExpr?.kind === "literal" ? escapeExpr.value : undefined;
  const escapeText = typeof escapeValue === "string" && escapeValue.length === 1 ? escapeValue : undefined;
  if (escapeExpr !== undefined && escapeText === undefined) return;
  const text = pattern.kind === "literal" ? pattern.value : undefined;
  const syntax = definition.name === "glob" ? "glob" : "like";
  const wildcard = syntax === "glob" ? /^[*?[]/ : /^[%_]/;
  if (text !== undefined ? typeof text !== "string" || wildcard.test(text) : pattern.kind !== "parameter") return;
  const restriction: Restriction = { kind: "prefix", prefix: { syntax, pattern, escape: escapeText } };
  const foldsCase = syntax === "like" && definition !== CASE_SENSITIVE_LIKE;
  const hasLetters = typeof text !== "string" || /[a-z]/i.test(text);
  report(operand, [], { collation: NOCASE }, restriction, false);
  if (!foldsCase || !hasLetters) report(operand, [], { collation: BINARY }, restriction, false);
}

/** `a = 1 OR a = 2` as `a IN (1, 2)`. */
function asInList(operands: readonly Expr[]): InList | undefined {
  const [first] = operands;
  if (first.kind !== "compare") return undefined;
  const { affinity, collation } = first;
  const operand = first.left.kind === "column" ? first.left : first.right;
  const items: Expr[] = [];
  for (const each of operands) {
    if (each.kind !== "compare" || each.operator !== "=") return undefined;
    if (each.affinity !== affinity || each.collation !== collation) return undefined;
    if (sameExpr(each.left, operand)) items.push(each.right);
    else if (sameExpr(each.right, operand)) items.push(each.left);
    else return undefined;
  }
  return { kind: "inList", operand, items, affinity, collation };
}

/** From `a = b AND b = 5`, also `a = 5`: where `a` and `b` are stored and compared alike. */
export function impliedConstraints(constraints: readonly Constraint[]): Constraint[] {
  const implied: Constraint[] = [];
  for (const link of constraints) {
    if (link.kind !== "match" || link.match.kind !== "equal" || link.match.matchesNull || link.needs === 0n) continue;
    const other = link.match.value;
    const affinity = storedAffinity(link.operand);
    if (affinity === undefined || affinity !== storedAffinity(other)) continue;
    for (const known of constraints) {
      if (known.kind === "prefix" || known.collation !== link.collation || (known.needs & link.loop) !== 0n) continue;
      if (sameExpr(known.operand, other))
        implied.push({ ...known, operand: link.operand, loop: link.loop, settles: undefined });
    }
  }
  return implied;
}

/** What storing did to the values of a table's column. Absent for any other expression, and for a row not yet stored. */
export function storedAffinity(expr: Expr): Rule["affinity"] | undefined {
  if (expr.kind !== "column" || expr.source.table === undefined || expr.source.bare) return undefined;
  const affinity = expr.source.columns[expr.column]?.affinity ?? "integer";
  return affinity === "text" ? "text" : affinity === "blob" || affinity === "none" ? "none" : "numeric";
}
