import { concealed } from "../access/concealment.ts";
import type { Expr, TableFrom } from "../resolve/tree.ts";
import { filtered } from "./plan.ts";
import type { LoopMethod } from "./table-methods.ts";
import { type Constraint, constraintsOf, type Masks, selectivity, type Term, termOf } from "./terms.ts";

/**
 * The row policy of one use of a table. Its terms never join those of the query, which the planner may reorder.
 * They narrow the table's seeks, and what a seek does not settle is checked directly above it.
 */
export class Barrier {
  readonly terms: readonly Term[];
  readonly constraints: readonly Constraint[];
  private readonly tableName: string;

  constructor({ barrier = [], table }: TableFrom, masks: Masks) {
    this.terms = barrier.map((condition: Expr): Term => termOf(condition, masks));
    this.constraints = constraintsOf(this.terms, masks);
    this.tableName = table.name;
  }

  guard(method: LoopMethod): LoopMethod {
    const open = this.terms.filter((term: Term): boolean => !method.settled.includes(term));
    const conditions = open.map(({ expr }: Term): Expr => concealed(expr, this.tableName));
    const kept = open.reduce((rows: number, term: Term): number => rows * selectivity(term), method.rows);
    return { ...method, plan: filtered(method.plan, conditions), rows: Math.max(kept, 1) };
  }
}
