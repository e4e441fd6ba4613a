import { SqlError } from "../../errors.ts";
import type { Distinct, Merge, QueryPlan } from "../../plan/plan.ts";
import type { ColumnKey, Expr, Limit } from "../../resolve/tree.ts";
import { ascending, compareRows } from "../../sort/sort-order.ts";
import { exactInteger } from "../../values/convert.ts";
import { type Evaluator, type TaggedEvaluator, untag, type Value } from "../../values/value.ts";
import { batchScope } from "../batch/plans.ts";
import { type Cutoff, type Shortcut, skipSeen, skipWorse } from "../batch/shortcuts.ts";
import { emptyRow, NO_VALUES, readersOf, readInto, readRow } from "../binding.ts";
import type { Compiler, Opening } from "../compiler.ts";
import { compileTagged, compileTextLocator } from "../expression/value.ts";
import { KeySet } from "../key-set.ts";
import { sortColumns } from "../memory.ts";
import type { Operator, Rows } from "../rows.ts";
import { Ordered } from "./order.ts";
import { compilePlan } from "./plan.ts";
import { compileRecursive } from "./recursive.ts";

/** The most rows that will be read after the next `open`. A sort need keep no more. */
export interface Demand {
  rows: number;
}

export interface RowsOptions {
  readonly demand?: Demand | undefined;
  /** Also give `tagged` columns, where nothing stores the rows on the way. */
  readonly tagged?: boolean | undefined;
  /** Lets batches drop the rows that the reader would pass over. Only a plain SELECT takes it. */
  readonly shortcut?: Shortcut | undefined;
}

export function compileRows(compiler: Compiler, plan: QueryPlan, options?: RowsOptions): Rows {
  switch (plan.kind) {
    case "project": {
      const outer = compiler.opening;
      const opening: Opening = { count: 0 };
      compiler.opening = opening;
      const input = compilePlan(compiler, plan.input);
      compiler.opening = outer;
      if (!options?.tagged) {
        const columns = compiler.values(plan.outputs);
        return new Projection(
          withShortcut(compiler, input, plan.outputs, options?.shortcut),
          opening,
          columns,
          undefined,
        );
      }
      const tagged = plan.outputs.map((output: Expr): TaggedEvaluator => compileTagged(compiler, output));
      return new Projection(
        input,
        opening,
        tagged.map(
          (read: TaggedEvaluator): Evaluator =>
            (): Value =>
              untag(read()),
        ),
        tagged,
      );
    }
    case "values":
      return compileValues(compiler, plan.rows);
    case "distinct":
      return compileDistinct(compiler, plan);
    case "order": {
      const cutoff: Cutoff = { wanted: Infinity, worst: undefined };
      const columns = plan.keys.map(({ column }: ColumnKey): number => column);
      const cuts = options?.demand !== undefined && plan.presorted === 0;
      const shortcut = cuts ? skipWorse(cutoff, columns, sortColumns(plan.keys)[0]) : undefined;
      const input = compileRows(compiler, plan.input, { shortcut });
      const firstKey = plan.input.kind === "project" ? plan.input.outputs[plan.keys[0].column] : undefined;
      return new Ordered(
        compiler.runtime,
        input,
        plan,
        options?.demand,
        firstKey && compileTextLocator(compiler, firstKey),
        cutoff,
      );
    }
    case "limit": {
      const demand: Demand = { rows: Infinity };
      return new Limited(
        compiler,
        compileRows(compiler, plan.input, { demand, tagged: options?.tagged }),
        plan.limit,
        demand,
      );
    }
    case "concat":
      return concatenate(plan.inputs.map((input: QueryPlan): Rows => compileRows(compiler, input)));
    case "merge":
      return compileMerge(compiler, plan);
    case "recursive":
      return compileRecursive(compiler, plan);
  }
}

function withShortcut(
  compiler: Compiler,
  input: Operator,
  outputs: readonly Expr[],
  shortcut: Shortcut | undefined,
): Operator {
  const scope = shortcut && batchScope(compiler, input);
  const sieve = scope && shortcut?.(scope, outputs);
  if (scope === undefined || sieve === undefined) return input;
  scope.batches.sieves.push(sieve);
  return scope.batches;
}

class Projection implements Rows {
  readonly columns: readonly Evaluator[];
  readonly tagged: readonly TaggedEvaluator[] | undefined;
  private readonly input: Operator;
  private readonly opening: Opening;

  constructor(input: Operator, opening: Opening, columns: readonly Evaluator[], tagged: Rows["tagged"]) {
    this.input = input;
    this.opening = opening;
    this.columns = columns;
    this.tagged = tagged;
  }

  allowPauses(): void {
    this.input.allowPauses?.();
  }

  open(): void {
    this.opening.count++;
    this.input.open();
  }

  next(): boolean {
    return this.input.next();
  }
}

class Limited implements Rows {
  readonly columns: readonly Evaluator[];
  readonly tagged: readonly TaggedEvaluator[] | undefined;
  private readonly input: Rows;
  private readonly count: Evaluator;
  private readonly offset: Evaluator | undefined;
  private readonly demand: Demand;
  private remaining = 0;
  private skipped = 0;

  constructor(compiler: Compiler, input: Rows, { count, offset }: Limit, demand: Demand) {
    this.input = input;
    this.columns = input.columns;
    this.tagged = input.tagged;
    this.count = compiler.value(count);
    this.offset = offset && compiler.value(offset);
    this.demand = demand;
  }

  allowPauses(): void {
    this.input.allowPauses?.();
  }

  open(): void {
    const count = wholeNumber(this.count());
    this.remaining = count < 0 ? Infinity : count;
    if (count === 0) return;
    this.skipped = this.offset === undefined ? 0 : Math.max(0, wholeNumber(this.offset()));
    this.demand.rows = this.remaining + this.skipped;
    this.input.open();
  }

  next(): boolean {
    if (this.remaining <= 0) return false;
    for (; this.skipped > 0; this.skipped--) if (!this.input.next()) return false;
    const found = this.input.next();
    this.remaining--;
    return found;
  }
}

function wholeNumber(value: Value): number {
  const count = exactInteger(value);
  if (count === undefined) throw new SqlError("datatype mismatch", "SQLITE_MISMATCH");
  return Number(count);
}

function compileValues(compiler: Compiler, exprs: readonly (readonly Expr[])[]): Rows {
  const { runtime } = compiler;
  // A script's VALUES may hold a million literals, and those need no closure.
  const rows = exprs.map((row: readonly Expr[]): (Value | Evaluator)[] =>
    row.map((expr: Expr): Value | Evaluator => (expr.kind === "literal" ? expr.value : compiler.value(expr))),
  );
  let position = -1;
  const columns = exprs[0].map(
    (_: Expr, column: number): Evaluator =>
      (): Value => {
        const cell = rows[position][column];
        return typeof cell === "function" ? cell() : cell;
      },
  );
  return {
    columns,
    open(): void {
      position = -1;
    },
    next(): boolean {
      runtime.step();
      return ++position < rows.length;
    },
  };
}

function concatenate(inputs: readonly Rows[]): Rows {
  let position = 0;
  return {
    columns: inputs[0].columns.map(
      (_: Evaluator, column: number): Evaluator =>
        (): Value =>
          inputs[position].columns[column](),
    ),
    allowPauses(): void {
      for (const input of inputs) input.allowPauses?.();
    },
    open(): void {
      position = 0;
      inputs[0].open();
    },
    next(): boolean {
      while (!inputs[position].next()) {
        if (++position === inputs.length) return false;
        inputs[position].open();
      }
      return true;
    },
  };
}

function compileDistinct(compiler: Compiler, { input: plan, collations, adjacent }: Distinct): Rows {
  const { runtime } = compiler;
  const seen = adjacent ? undefined : new KeySet(runtime, collations);
  const input = compileRows(compiler, plan, { shortcut: seen && skipSeen(seen, collations) });
  const compared = input.columns.slice(0, collations.length);
  const order = ascending(collations);
  const holder = { row: emptyRow() };
  let previous: Value[] | undefined;
  return {
    columns: [...readersOf(holder, collations.length), ...input.columns.slice(collations.length)],
    allowPauses: (): void => input.allowPauses?.(),
    open(): void {
      seen?.close();
      previous = undefined;
      input.open();
    },
    next(): boolean {
      while (input.next()) {
        const row = readInto(compared, holder.row);
        if (seen !== undefined) {
          if (seen.add(row)) return true;
        } else if (previous === undefined || compareRows(row, previous, order) !== 0) {
          previous = row.slice();
          return true;
        }
      }
      return false;
    },
  };
}

function compileMerge(compiler: Compiler, { operator, left: leftPlan, right: rightPlan, collations }: Merge): Rows {
  const left = compileRows(compiler, leftPlan);
  const right = compileRows(compiler, rightPlan);
  const order = ascending(collations);
  const read = (input: Rows): Value[] | undefined => (input.next() ? readRow(input.columns) : undefined);
  const holder = { row: NO_VALUES };
  let a: Value[] | undefined;
  let b: Value[] | undefined;
  let isLeftTaken = true;
  let isRightTaken = true;
  /** The next row of the result, or a repeat of the last. */
  const advance = (): Value[] | undefined => {
    for (;;) {
      if (isLeftTaken) a = read(left);
      isLeftTaken = false;
      if (isRightTaken) b = read(right);
      isRightTaken = false;
      if (a === undefined && (b === undefined || operator !== "UNION")) return undefined;
      const side = a === undefined ? 1 : b === undefined ? -1 : compareRows(a, b, order);
      const row = side > 0 ? b : a;
      if (side > 0) isRightTaken = true;
      else isLeftTaken = true;
      // Of rows that are equal on both sides, a UNION shows the right one, as SQLite does.
      if (operator === "UNION" ? side !== 0 : operator === "INTERSECT" ? side === 0 : side < 0) return row;
    }
  };
  return {
    columns: readersOf(holder, collations.length),
    allowPauses(): void {
      left.allowPauses?.();
      right.allowPauses?.();
    },
    open(): void {
      left.open();
      right.open();
      isLeftTaken = isRightTaken = true;
      holder.row = NO_VALUES;
    },
    next(): boolean {
      for (let row = advance(); row !== undefined; row = advance()) {
        if (holder.row !== NO_VALUES && compareRows(row, holder.row, order) === 0) continue;
        holder.row = row;
        return true;
      }
      return false;
    },
  };
}
