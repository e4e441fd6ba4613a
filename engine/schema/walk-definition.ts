import type * as ast from "../syntax/ast.ts";
import { type Visitor, walkExpr, walkFrom, walkOrder, walkSelect } from "../syntax/walk.ts";

/** Walks every query and expression of a view or a trigger. */
export function walkDefinition(node: ast.CreateView | ast.CreateTrigger, visitor: Visitor): void {
  if (node.kind === "createView") {
    walkSelect(node.select, visitor);
    return;
  }
  for (const step of node.steps) walkStep(step, visitor);
  walkExpr(node.when, visitor);
}

function walkStep(step: ast.TriggerStep, visitor: Visitor): void {
  if (step.kind === "select") {
    walkSelect(step, visitor);
  } else if (step.kind === "insert") {
    if (step.source !== undefined) walkSelect(step.source, visitor);
    for (const { target, targetWhere, set, where } of step.upserts) {
      walkOrder(target, visitor);
      walkExpr(targetWhere, visitor);
      walkAssignments(set, visitor);
      walkExpr(where, visitor);
    }
  } else {
    walkExpr(step.where, visitor);
    if (step.kind === "delete") return;
    walkAssignments(step.set, visitor);
    walkFrom(step.from, visitor);
  }
}

function walkAssignments(assignments: readonly ast.Assignment[] | undefined, visitor: Visitor): void {
  for (const { value } of assignments ?? []) walkExpr(value, visitor);
}
