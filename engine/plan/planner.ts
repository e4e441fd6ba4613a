import type { CompileContext } from "../resolve/context.ts";
import type { ColumnKey, Compound, Limit, Query, Recursive } from "../resolve/tree.ts";
import type { Collation } from "../values/value.ts";
import type { QueryPlan } from "./plan.ts";
import { planSelect } from "./select.ts";

const RECURSION_DEPTH = 100;

export interface Planned {
  readonly plan: QueryPlan;
  /** Guesses, for a query that reads this one. */
  readonly rows: number;
  readonly cost: number;
}

/** Turns the queries of one statement into plans. */
export class Planner {
  readonly context: CompileContext;
  private readonly planned = new Map<Query, Planned>();

  constructor(context: CompileContext) {
    this.context = context;
  }

  /** `repeated`: the query runs again and again within one statement, so preparing a hash table may pay. */
  plan(query: Query, repeated: boolean): Planned {
    let result = this.planned.get(query);
    if (result === undefined) {
      result = this.planWhole(query, repeated);
      if (query.kind !== "values" && query.limit !== undefined) result = limited(result, query.limit);
      this.planned.set(query, result);
    }
    return result;
  }

  private planWhole(query: Query, repeated: boolean): Planned {
    switch (query.kind) {
      case "select":
        return planSelect(this, query, repeated);
      case "values":
        return { plan: { kind: "values", rows: query.rows }, rows: query.rows.length, cost: query.rows.length };
      case "compound":
        return this.planCompound(query, repeated);
      case "recursive":
        return this.planRecursive(query, repeated);
    }
  }

  private planCompound({ parts, operators, collations, orderBy, columns }: Compound, repeated: boolean): Planned {
    const width = columns.length;
    const keys = collations.map(
      (collation: Collation, column: number): ColumnKey => ({ column, collation, descending: false, nullsFirst: true }),
    );
    const sorted = (input: QueryPlan): QueryPlan => ({ kind: "order", input, keys, presorted: 0, width });
    let { plan, rows, cost } = this.plan(parts[0], repeated);
    operators.forEach((operator: Compound["operators"][number], index: number): void => {
      const part = this.plan(parts[index + 1], repeated);
      rows += part.rows;
      cost += part.cost;
      if (operator === "UNION ALL") {
        plan = { kind: "concat", inputs: plan.kind === "concat" ? [...plan.inputs, part.plan] : [plan, part.plan] };
      } else {
        const left = index > 0 && plan.kind === "merge" ? plan : sorted(plan);
        plan = { kind: "merge", operator, left, right: sorted(part.plan), collations };
      }
    });
    return {
      plan: orderBy.length === 0 ? plan : { kind: "order", input: plan, keys: orderBy, presorted: 0, width },
      rows,
      cost,
    };
  }

  private planRecursive({ initial, steps, current, distinct, orderBy }: Recursive, repeated: boolean): Planned {
    const start = this.plan(initial, repeated);
    const inputs = steps.map((step: Query): QueryPlan => this.plan(step, true).plan);
    const step: QueryPlan = inputs.length === 1 ? inputs[0] : { kind: "concat", inputs };
    const rows = start.rows * RECURSION_DEPTH;
    return {
      plan: { kind: "recursive", initial: start.plan, step, current, distinct, orderBy },
      rows,
      cost: start.cost + rows,
    };
  }
}

function limited({ plan, rows, cost }: Planned, limit: Limit): Planned {
  const count = limit.count.kind === "literal" ? limit.count.value : undefined;
  const most = typeof count === "number" && count > 0 ? count : rows;
  return { plan: { kind: "limit", input: plan, limit }, rows: Math.min(rows, most), cost };
}
