// A result column that another clause names, and a GROUP BY key, must each have one value for a row wherever they are
// read. Most expressions can simply be evaluated again. One such as `random()` is held instead: see `HeldValue`.
import { sameExpr } from "./equality.ts";
import { retype, rowSource, type Typed } from "./source.ts";
import { Substitution } from "./substitute.ts";
import { isRedrawn, isVolatile } from "./traverse.ts";
import type { ColumnRef, Expr, Grouping, HeldValue, Select, SortKey, Source } from "./tree.ts";

/** Collects the values that one SELECT must hold, while its clauses are resolved. */
export class HeldValues {
  private readonly results: readonly Typed[];
  private readonly held: HeldValue[] = [];
  private readonly ofResult: (HeldValue | undefined)[] = [];

  constructor(results: readonly Typed[]) {
    this.results = results;
  }

  /** What a clause reads when it names a result column, by alias or by position. */
  result(column: number): Typed {
    const value = this.results[column];
    if (!isVolatile(value.expr)) return value;
    this.ofResult[column] ??= this.hold(value.expr);
    return retype(value, readerOf(this.ofResult[column]));
  }

  isAmong(sources: ReadonlySet<Source>): boolean {
    return this.held.some(({ source }: HeldValue): boolean => sources.has(source));
  }

  /** The expression as it would be if nothing were held. */
  expand(expr: Expr): Expr {
    return this.held.reduce(
      (result: Expr, { source, value }: HeldValue): Expr => new Substitution(source, (): Expr => value).expr(result),
      expr,
    );
  }

  /** Makes the finished query read its held values. */
  apply(select: Select): Select {
    const { grouping } = select;
    const needsHolding = ({ expr }: SortKey): boolean => isRedrawn(expr);
    if (this.held.length === 0 && !grouping?.keys.some(needsHolding) && !select.orderBy.some(needsHolding))
      return select;

    // As in SQLite, a term that repeats the text of a result column means that column.
    const asResult = (key: SortKey): SortKey => {
      const column = this.results.findLastIndex(({ expr }: Typed): boolean => sameExpr(expr, key.expr));
      return column >= 0 && needsHolding(key) ? { ...key, expr: this.result(column).expr } : key;
    };
    const keys = (grouping?.keys ?? [])
      .map(asResult)
      .map((key: SortKey): SortKey => (needsHolding(key) ? { ...key, expr: readerOf(this.hold(key.expr)) } : key));
    const orderBy = select.orderBy.map(asResult);
    const outputs = select.outputs.map((output: Expr, column: number): Expr => {
      const held = this.ofResult[column];
      return held === undefined ? output : readerOf(held);
    });
    const whole: Select = { ...select, outputs, orderBy, held: [...this.held] };
    if (grouping === undefined) return whole;
    const written = keys.filter((_: SortKey, at: number): boolean => needsHolding(grouping.keys[at]));
    return readingKeys(whole, { ...grouping, keys }, written);
  }

  private hold(value: Expr): HeldValue {
    const held: HeldValue = { source: { ...rowSource("", []), volatile: true }, value };
    this.held.push(held);
    return held;
  }
}

function readerOf({ source }: HeldValue): ColumnRef {
  return { kind: "column", source, column: 0 };
}

/**
 * After the grouping, the text of a key means the group's key, also as a part of a larger expression. In result columns
 * that is so only for a key that was `written` out: `SELECT random() AS a, random() AS b … GROUP BY a` has two values.
 */
function readingKeys(select: Select, grouping: Grouping, written: readonly SortKey[]): Select {
  const { held = [], from, where } = select;
  const heldFor = (keys: readonly SortKey[]): HeldValue[] =>
    held.filter(({ source }: HeldValue): boolean =>
      keys.some(({ expr }: SortKey): boolean => expr.kind === "column" && expr.source === source),
    );
  const keys = heldFor(grouping.keys);
  const [inResults, inClauses] = [new KeyReading(heldFor(written)), new KeyReading(keys)];
  return {
    ...inClauses.select({ ...select, from: undefined }),
    from,
    where,
    outputs: inResults.exprs(select.outputs),
    grouping: { ...grouping, having: inClauses.exprs(grouping.having) },
    held: held.map(
      (each: HeldValue): HeldValue => (keys.includes(each) ? each : { ...each, value: inResults.expr(each.value) }),
    ),
  };
}

class KeyReading extends Substitution {
  private readonly groupKeys: readonly HeldValue[];

  constructor(keys: readonly HeldValue[]) {
    // No expression reads this new source, so only the keys are replaced.
    const unread = rowSource("", []);
    super(unread, (column: number): Expr => ({ kind: "column", source: unread, column }));
    this.groupKeys = keys;
  }

  override expr(expr: Expr): Expr {
    const key = this.groupKeys.find(({ value }: HeldValue): boolean => sameExpr(value, expr));
    return key === undefined ? super.expr(expr) : readerOf(key);
  }
}
