import type { Plan } from "../../plan/plan.ts";
import type { Expr } from "../../resolve/tree.ts";
import { batchScope, semiJoinInBatches } from "../batch/plans.ts";
import { compileLeadingSieves } from "../batch/sieves.ts";
import type { Compiler } from "../compiler.ts";
import { allOf } from "../expression/condition.ts";
import type { Operator, Predicate } from "../rows.ts";
import { compileCount, compileSeek, compileUnion } from "../seek/seek.ts";
import { compileVirtualScan, compileVirtualUnion } from "../virtual/scan.ts";
import { compileWindow } from "../window/stage.ts";
import { compileGroup } from "./group.ts";
import { HashLookup } from "./hash-lookup.ts";
import { compileHold } from "./hold.ts";
import { compileJoin, compileRightJoin } from "./join.ts";
import { compileSubqueryScan } from "./subquery-scan.ts";

/** Compiles a plan and binds its sources, for the expressions that are compiled after it. */
export function compilePlan(compiler: Compiler, plan: Plan): Operator {
  switch (plan.kind) {
    case "once":
      return new Once();
    case "seek":
      return compileSeek(compiler, plan);
    case "union":
      return compileUnion(compiler, plan);
    case "count":
      return compileCount(compiler, plan);
    case "subquery":
      return compileSubqueryScan(compiler, plan);
    case "virtual":
      return compileVirtualScan(compiler, plan);
    case "virtualUnion":
      return compileVirtualUnion(compiler, plan);
    case "recursion":
      compiler.bind(plan.source, compiler.binding(plan.current));
      return new Once();
    case "filter":
      return compileFilter(compiler, compilePlan(compiler, plan.input), plan.conditions);
    case "hold":
      return compileHold(compiler, compilePlan(compiler, plan.input), plan.values);
    case "join":
      return compileJoin(compiler, plan);
    case "hash":
      return new HashLookup(compiler, plan);
    case "rightJoin":
      return compileRightJoin(compiler, plan);
    case "group":
      return compileGroup(compiler, plan);
    case "window":
      return compileWindow(compiler, plan);
  }
}

function compileFilter(compiler: Compiler, input: Operator, conditions: readonly Expr[]): Operator {
  // The row path is compiled first, so that it lists the subqueries for EXPLAIN in their order.
  const tests = conditions.map((condition: Expr): Predicate => compiler.condition(condition));
  let rows = input;
  let done = 0;
  while (done < tests.length) {
    const scope = batchScope(compiler, rows);
    const sieves = scope ? compileLeadingSieves(scope, conditions.slice(done)) : [];
    if (scope !== undefined && sieves.length > 0) {
      const { batches } = scope;
      batches.sieves.push(...sieves);
      batches.rows = new Filter(batches.rows, allOf(tests.slice(done, done + sieves.length)));
      rows = batches;
      done += sieves.length;
    }
    const join = scope && done < tests.length ? semiJoinInBatches(compiler, rows, conditions[done]) : undefined;
    if (join === undefined) break;
    join.rows = new Filter(join.gate, tests[done++]);
    rows = join;
  }
  return done === tests.length ? rows : new Filter(rows, allOf(tests.slice(done)));
}

class Once implements Operator {
  private done = false;

  open(): void {
    this.done = false;
  }

  next(): boolean {
    if (this.done) return false;
    this.done = true;
    return true;
  }
}

class Filter implements Operator {
  private readonly input: Operator;
  private readonly holds: Predicate;

  constructor(input: Operator, holds: Predicate) {
    this.input = input;
    this.holds = holds;
  }

  allowPauses(): void {
    this.input.allowPauses?.();
  }

  open(): void {
    this.input.open();
  }

  next(): boolean {
    const { input, holds } = this;
    while (input.next()) if (holds()) return true;
    return false;
  }
}
