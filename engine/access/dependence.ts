// What a condition over a table's rows depends on, besides the row itself. A host that keeps copies of the rows which
// pass can then tell when a copy may be out of date.
import { sha256 } from "../bytes/sha256.ts";
import { AUTH_FUNCTION } from "../functions/auth.ts";
import { isPureTableFunction } from "../functions/registry.ts";
import { MAIN } from "../resolve/context.ts";
import { operandsOf, subqueryOf, visitQuery } from "../resolve/traverse.ts";
import type { Expr, From, FunctionCall, Query, Source } from "../resolve/tree.ts";
import { quoteValue } from "../values/literal.ts";
import type { Value } from "../values/value.ts";

/** The texts that a date function takes for the present moment. */
const PRESENT = /^(?:now|subsec|subsecond)$/i;

/** All that some expressions read, through their subqueries, their views and the policies of the tables in those. */
export class Dependence {
  /** The names that `auth` is asked for. */
  readonly claims: Set<string> = new Set();
  /** It computes the name of a claim. */
  readsAnyClaim: boolean = false;
  /** It may give another answer though nothing has changed, as `random()` does. */
  isErratic: boolean = false;
  /** It reads something that is no ordinary table, such as a search index, which any commit may change. */
  readsWholeFile: boolean = false;
  readonly queries: Set<Query> = new Set();
  /** Each use of a table in those queries. */
  readonly tables: Source[] = [];
  private readonly columns: Map<Source, Set<number>> = new Map();
  private hasDateFunction: boolean = false;
  private namesPresent: boolean = false;

  constructor(parameters: readonly Value[] = []) {
    for (const value of parameters) this.addValue(value);
  }

  /** A column that holds the text 'now' is not taken for the clock. */
  get readsClock(): boolean {
    return this.hasDateFunction && this.namesPresent;
  }

  get readsClaims(): boolean {
    return this.readsAnyClaim || this.claims.size > 0;
  }

  columnsOf(source: Source): ReadonlySet<number> {
    return this.columns.get(source) ?? new Set();
  }

  add(expr: Expr): this {
    if (expr.kind === "column") this.columns.set(expr.source, new Set(this.columnsOf(expr.source)).add(expr.column));
    else if (expr.kind === "literal") this.addValue(expr.value);
    else if (expr.kind === "call") this.addCall(expr);
    for (const operand of operandsOf(expr)) this.add(operand);
    const query = subqueryOf(expr);
    return query === undefined ? this : this.addQuery(query);
  }

  private addValue(value: Value): void {
    this.namesPresent ||= typeof value === "string" && PRESENT.test(value);
  }

  addQuery(query: Query): this {
    if (this.queries.has(query)) return this;
    this.queries.add(query);
    visitQuery(query, { expr: (expr) => void this.add(expr), query: (inner) => void this.addQuery(inner) });
    if (query.kind === "select" && query.from !== undefined) this.addFrom(query.from);
    return this;
  }

  private addFrom(from: From): void {
    if (from.kind === "join") {
      this.addFrom(from.left);
      this.addFrom(from.right);
    } else if (from.kind === "table") {
      if (from.database === MAIN) this.tables.push(from.source);
      else this.isErratic = true;
      for (const condition of from.barrier ?? []) this.add(condition);
    } else if (from.kind === "virtual") {
      if (from.stored?.database.index === MAIN) this.readsWholeFile = true;
      else this.isErratic ||= !isPureTableFunction(from.definition);
    }
  }

  private addCall({ definition, args }: FunctionCall): void {
    const { stability, timeArgument } = definition;
    this.isErratic ||= stability === "volatile";
    this.hasDateFunction ||= timeArgument !== undefined;
    this.namesPresent ||= timeArgument !== undefined && args.length <= timeArgument;
    if (definition !== AUTH_FUNCTION) return;
    const [name] = args;
    if (name.kind === "literal" && typeof name.value === "string") this.claims.add(name.value);
    else this.readsAnyClaim = true;
  }
}

/** Equal for conditions that ask the same of tables with the same names, however they were spelt or put together. */
export function fingerprintOf(conditions: readonly Expr[]): string {
  const numbers = new Map<unknown, number>();
  const numberOf = (part: unknown): number => {
    if (!numbers.has(part)) numbers.set(part, numbers.size);
    return numbers.get(part) as number;
  };
  const plain = (field: string, part: unknown): unknown => {
    if (typeof part !== "object" || part === null) return part;
    if ("kind" in part && part.kind === "literal" && "value" in part) return quoteValue(part.value as Value);
    if (field === "source" || field === "current") return [numberOf(part), (part as Source).ownName];
    // A WITH table is one tree wherever it is used.
    if (field === "query") return numbers.has(part) ? numberOf(part) : [numberOf(part), { ...part }];
    if (field === "columns" || field === "common" || field === "stored") return undefined;
    // A table, an index, a function or a collation.
    return "name" in part && !("args" in part) ? part.name : part;
  };
  return sha256(JSON.stringify(conditions, plain));
}
