import type { Plan } from "../../plan/plan.ts";
import type { Expr } from "../../resolve/tree.ts";
import { batchScope } from "../batch/plans.ts";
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
  const scope = batchScope(compiler, input);
  const sieves = scope ? compileLeadingSieves(scope, conditions) : [];
  if (scope === undefined || sieves.length === 0) return new Filter(input, allOf(tests));
  const { batches } = scope;
  batches.sieves.push(...sieves);
  batches.rows = new Filter(batches.rows, allOf(tests.slice(0, sieves.length)));
  return sieves.length === tests.length ? batches : new Filter(batches, allOf(tests.slice(sieves.length)));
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
