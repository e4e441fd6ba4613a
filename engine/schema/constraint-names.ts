// The names by which ALTER TABLE … DROP CONSTRAINT finds a constraint.

import type * as ast from "../syntax/ast.ts";
import { keyOperand } from "./define-index.ts";

export type Constraint = ast.ColumnConstraint | ast.TableConstraint;

/** A name also holds for the constraints that follow the one which has it. Those have none of their own. */
export function ownName({ name, start }: Constraint): string | undefined {
  return name && name.start > start ? name.text : undefined;
}

/** What PostgreSQL would call it. */
export function impliedName(node: ast.CreateTable, constraint: Constraint): string | undefined {
  const table = node.name.text;
  if (constraint.kind === "primaryKey") return `${table}_pkey`;
  const owner = node.columns.find(({ constraints }) => constraints.some((each) => each === constraint))?.name.text;
  if (constraint.kind === "check") return owner === undefined ? `${table}_check` : `${table}_${owner}_check`;
  if (constraint.kind === "foreignKey") return `${table}_${constraint.columns.map(({ text }) => text).join("_")}_fkey`;
  if (constraint.kind !== "unique") return undefined;
  const operands = "columns" in constraint ? constraint.columns.map(({ expr }) => keyOperand(expr)) : [];
  return `${table}_${owner ?? operands.map((expr) => (expr.kind === "column" ? expr.column.text : "")).join("_")}_key`;
}
