// The order in which an index gives rows is the order of its columns. Where the caller may not read one of those,
// `SELECT id FROM staff` would rank the staff by salary, so the rows that such an index finds are put in rowid order.

import type { CompileContext } from "../resolve/context.ts";
import { resolveSchemaExpr } from "../resolve/schema-expression.ts";
import { tableSource } from "../resolve/source.ts";
import { columnsOf } from "../resolve/traverse.ts";
import type { TableFrom } from "../resolve/tree.ts";
import type { IndexColumn } from "../schema/objects.ts";
import type { Seek } from "./plan.ts";
import { isSingle, LOOKUP_COST, type LoopMethod } from "./table-methods.ts";

export class HiddenOrder {
  private readonly context: CompileContext;
  private readonly from: TableFrom;
  private readonly hidden: ReadonlySet<number>;

  private constructor(context: CompileContext, from: TableFrom, hidden: ReadonlySet<number>) {
    this.context = context;
    this.from = from;
    this.hidden = hidden;
  }

  /** Nothing if the caller may read every column. A view or a trigger answers for the columns that it uses itself. */
  static of(context: CompileContext, from: TableFrom): HiddenOrder | undefined {
    const { gate, used } = from.source;
    if (gate === undefined || gate.hidden.size === 0) return undefined;
    const hidden = [...gate.hidden].filter((column) => column >= 0 && (gate.binds || !used.has(column)));
    return new HiddenOrder(context, from, new Set(hidden));
  }

  /** The same method, with its rows sorted if their order would tell of a hidden column. */
  withhold(method: LoopMethod): LoopMethod {
    const { plan, rows } = method;
    if (plan.kind === "union") {
      const seeks = [...plan.branches, ...(plan.unless ? [plan.unless.seek] : [])];
      // Rows come branch by branch, which shows the one that each has matched.
      return seeks.some((seek) => this.tells(seek, 0)) ? { ...method, plan: { ...plan, sorted: true } } : method;
    }
    if (plan.kind !== "seek" || method.atMostOne) return method;
    const moving = plan.range.equal.findIndex((match) => !isSingle(match));
    if (!this.tells(plan, moving < 0 ? plan.range.equal.length : moving)) return method;
    const cost = method.cost + rows * (LOOKUP_COST + 1);
    return {
      ...method,
      plan: { kind: "union", from: this.from, branches: [plan], sorted: true },
      cost,
      key: undefined,
    };
  }

  /** Whether any column of the seek's index, from this one on, is hidden. The table's own order cannot be helped. */
  private tells({ index }: Seek, first: number): boolean {
    if (index === undefined || index === this.from.table.clusteredIndex) return false;
    return index.columns
      .slice(first, index.keyCount)
      .some((part) => this.inputsOf(part).some((at) => this.hidden.has(at)));
  }

  private inputsOf({ column, expr }: IndexColumn): number[] {
    if (expr === undefined) return [column];
    const source = tableSource(this.context.databases[this.from.database], this.from.table);
    return [...columnsOf(resolveSchemaExpr(this.context, source, expr, "index"), source)];
  }
}
