// Where two verdicts of one condition on an unchanged row can differ. `list IN (SELECT list FROM members WHERE …)` can
// change only for the lists that have entered or left that subquery, and `due > unixepoch()` only for the rows that fell
// due between the two times. A host that compares two views can then read those rows alone.
import { comparisonAffinity } from "../resolve/comparison.ts";
import { conjuncts, freeSources, sourcesOf } from "../resolve/traverse.ts";
import type { Expr, Query, Rule, Source } from "../resolve/tree.ts";
import { ROWID } from "../schema/objects.ts";
import type { Value } from "../values/value.ts";
import { Dependence } from "./dependence.ts";
import { bothWays, isPlain, isStoredIn, type Reaches, select } from "./reach.ts";

/** A part of the condition that is not the row's own. While its query gives the same values, so does the part. */
export type Pivot =
  /** The part asks whether a column is among the values, or compares it with the one value. */
  | { readonly kind: "among" | "bound"; readonly query: Query; readonly column: number; readonly collation: string }
  /** The one value may change the verdict on any row. */
  | { readonly kind: "any"; readonly query: Query };

/** Undefined unless every part is either the row's own or a pivot. */
export function pivotsOf(
  source: Source,
  conditions: readonly Expr[],
  reaches: Reaches,
  parameters: readonly Value[],
): Pivot[] | undefined {
  const pivots: Pivot[] = [];

  /** The host compares the column with parameters, which must come to the same as the part's own comparison. */
  const addOn = (kind: "among" | "bound", operand: Expr, { affinity, collation }: Rule, query: Query): boolean => {
    if (!isStoredIn(operand, source) || freeSources(query).size > 0) return false;
    const plain = comparisonAffinity(
      operand.column === ROWID ? "integer" : source.columns[operand.column].affinity,
      "none",
    );
    if (affinity !== plain && !(kind === "among" && affinity === "none")) return false;
    pivots.push({ kind, query, column: operand.column, collation: collation.name });
    return true;
  };

  /** `EXISTS (SELECT … WHERE inner = row.column AND rest)` is `row.column IN (SELECT inner … WHERE rest)`. */
  const addLinked = (query: Query, more: readonly Expr[]): boolean => {
    if (!isPlain(query) || query.limit !== undefined) return false;
    const terms = [...query.where.flatMap((term) => conjuncts(term)), ...more];
    const link = terms.find((term) => sourcesOf(term).has(source));
    if (link?.kind !== "compare" || link.operator !== "=") return false;
    const rest = terms.filter((term) => term !== link);
    return bothWays(link.left, link.right).some(([own, inner]) =>
      addOn("among", own, link, select(inner, query.from, rest)),
    );
  };
  const addNarrowed = (query: Query): boolean => {
    const comparison = reaches.comparisonOf(query);
    return comparison !== undefined && addLinked(query, [comparison]);
  };

  /** It follows only AND and OR, under which NULL and false come to the same. */
  const add = (part: Expr): boolean => {
    if (part.kind === "and" || part.kind === "or") return part.operands.every(add);
    const { readsClaims, readsClock, queries } = new Dependence(parameters).add(part);
    if (sourcesOf(part).size === 0) return pivots.push({ kind: "any", query: select(part, undefined, []) }) > 0;
    if (!readsClaims && !readsClock && queries.size === 0) return true;
    if (part.kind === "exists") return addLinked(part.query, []);
    if (part.kind === "inQuery") {
      return (
        part.operands.length === 1 &&
        (addOn("among", part.operands[0], part.rules[0], part.query) || addNarrowed(part.query))
      );
    }
    if (part.kind !== "compare") return false;
    const kind = part.operator === "=" ? "among" : "bound";
    return bothWays(part.left, part.right).some(
      ([one, other]) =>
        addOn(kind, one, part, select(other, undefined, [])) || (one.kind === "subquery" && addNarrowed(one.query)),
    );
  };
  return conditions.every(add) ? pivots : undefined;
}
