import { corrupt } from "../../../errors.ts";
import type { Constraint } from "../../../schema/constraint-names.ts";
import { parseStored } from "../../../schema/stored-sql.ts";
import type * as ast from "../../../syntax/ast.ts";

export type Definition = ast.CreateTable | ast.CreateIndex | ast.CreateView | ast.CreateTrigger | ast.CreateFunction;

/** Nothing for a virtual table, whose arguments only its module understands. */
export function parseDefinition(sql: string): Definition | undefined {
  const node = /^create /i.test(sql) ? parseStored(sql) : undefined;
  if (node === undefined || !("sql" in node)) throw corrupt();
  return node.kind === "createVirtualTable" ? undefined : node;
}

export function parseTable(sql: string): ast.CreateTable {
  const node = parseDefinition(sql);
  if (node?.kind !== "createTable") throw corrupt();
  return node;
}

/** Those on its columns, then its own. */
export function constraintsOf({ columns, constraints }: ast.CreateTable): Constraint[] {
  return [...columns.flatMap((column: ast.ColumnDefinition) => column.constraints), ...constraints];
}

export function foreignKeysOf(node: ast.CreateTable): ast.ForeignKeyConstraint[] {
  return constraintsOf(node).filter(
    (constraint: Constraint): constraint is ast.ForeignKeyConstraint => constraint.kind === "foreignKey",
  );
}
