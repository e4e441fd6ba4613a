import type { Join, RightJoin } from "../../plan/plan.ts";
import { joinInBatches } from "../batch/plans.ts";
import { bindNullable } from "../binding.ts";
import type { Compiler } from "../compiler.ts";
import { compileConditions } from "../expression/condition.ts";
import type { Operator, Predicate } from "../rows.ts";
import { compileIsEmpty } from "../seek/seek.ts";
import { HashLookup } from "./hash-lookup.ts";
import { compilePlan } from "./plan.ts";

export function compileJoin(compiler: Compiler, plan: Join): Operator {
  const { nullable, needsRowsOf } = plan;
  const left = compilePlan(compiler, plan.left);
  const batches = joinInBatches(compiler, left, plan);
  const join = new NestedLoop(batches?.gate ?? left, compilePlan(compiler, plan.right), nullable !== undefined);
  if (needsRowsOf !== undefined) join.isFutile = compileIsEmpty(compiler, needsRowsOf);
  if (nullable !== undefined) bindNullable(compiler, nullable, join);
  if (batches === undefined) return join;
  batches.rows = join;
  batches.takeOver(compiler);
  return batches;
}

class NestedLoop implements Operator {
  /** The current row of a LEFT JOIN has no match. */
  padded = false;
  /** Whether no row of `left` can have a match. It is asked at the first that has none. */
  isFutile: Predicate | undefined = undefined;
  private missed = false;
  private readonly left: Operator;
  private readonly right: Operator;
  private readonly keepsLeft: boolean;
  private inRight = false;
  /** The current row of `left` has had no match yet. */
  private isUnmatched = false;

  constructor(left: Operator, right: Operator, keepsLeft: boolean) {
    this.left = left;
    this.right = right;
    this.keepsLeft = keepsLeft;
  }

  allowPauses(): void {
    this.left.allowPauses?.();
    this.right.allowPauses?.();
  }

  open(): void {
    this.inRight = false;
    this.missed = false;
    this.left.open();
  }

  next(): boolean {
    const { left, right } = this;
    for (;;) {
      if (this.inRight) {
        if (right.next()) {
          this.padded = this.isUnmatched = false;
          return true;
        }
        this.inRight = false;
        if (this.isUnmatched) {
          this.padded = true;
          if (this.keepsLeft) return true;
          if (!this.missed && this.isFutile?.()) return false;
          this.missed = true;
        }
      }
      if (!left.next()) return false;
      right.open();
      this.inRight = this.isUnmatched = true;
    }
  }
}

export function compileRightJoin(compiler: Compiler, plan: RightJoin): Operator {
  const left = compilePlan(compiler, plan.left);
  const finder = plan.finder && compilePlan(compiler, plan.finder);
  const right = new HashLookup(compiler, plan.right);
  const candidates = finder ? new NestedLoop(finder, right, false) : right;
  const holds = compileConditions(compiler, plan.conditions);
  let matched = new Uint8Array(0);
  let isBuilt = false;
  const matches: Operator = {
    allowPauses: (): void => candidates.allowPauses?.(),
    open: (): void => candidates.open(),
    next(): boolean {
      while (candidates.next()) {
        if (!holds()) continue;
        matched[right.row] = 1;
        return true;
      }
      return false;
    },
  };
  const loop = new NestedLoop(left, matches, plan.full);
  const leftSide = { padded: false };
  bindNullable(compiler, plan.leftSources, leftSide);
  if (plan.full) bindNullable(compiler, plan.right.sources, loop);
  return {
    allowPauses: (): void => loop.allowPauses?.(),
    open(): void {
      isBuilt = false;
      leftSide.padded = false;
      loop.open();
    },
    next(): boolean {
      if (!isBuilt) matched = new Uint8Array(right.build());
      isBuilt = true;
      if (!leftSide.padded && loop.next()) return true;
      if (leftSide.padded) right.offerPause();
      const isFirst = !leftSide.padded;
      leftSide.padded = true;
      loop.padded = false;
      return right.nextUnmatched(matched, isFirst);
    },
  };
}
