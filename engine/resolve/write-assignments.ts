import { ROWID } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName } from "../syntax/quote.ts";
import { resolveExpr, resolveRow } from "./expression.ts";
import { authorize, nameError, type Scope } from "./scope.ts";
import type { Expr, Source } from "./tree.ts";
import { findTargetColumn } from "./write-target.ts";
import type { Assignments, WriteTarget } from "./write-tree.ts";

export function assignedKeys(nodes: readonly ast.Assignment[]): string[] {
  const keys: string[] = [];
  for (const { columns } of nodes) for (const name of columns) keys.push(foldName(name.text));
  return keys;
}

/** The SET clause of an UPDATE or an upsert. `source` is the target's row in `scope`. */
export function resolveAssignments(
  nodes: readonly ast.Assignment[],
  scope: Scope,
  target: WriteTarget,
  source: Source,
): Assignments {
  const assigned = new Map<number, Expr>();
  for (const { columns, value } of nodes) {
    const values = value.kind === "subquery" ? resolveRow(value, scope) : [resolveExpr(value, scope)];
    if (values.length !== columns.length) {
      const isRow = columns.length > 1;
      const message = `${columns.length} columns assigned ${values.length} values`;
      throw nameError(isRow ? message : `sub-select returns ${values.length} columns - expected 1`, value);
    }
    columns.forEach((name: ast.Name, index: number): void => {
      const column = assignedColumn(scope, source, name);
      target.gate?.require("update", [column]);
      if (mayUpdate(scope, target, column)) assigned.set(column, values[index].expr);
    });
  }
  return { columns: [...assigned.keys()], values: [...assigned.values()], keys: assignedKeys(nodes) };
}

function assignedColumn(scope: Scope, source: Source, name: ast.Name): number {
  const column = findTargetColumn(scope, source, name);
  if (column === undefined) throw nameError(`no such column: ${name.text}`, name);
  const definition = column === ROWID ? undefined : source.table?.columns[column];
  if (definition?.generated) throw nameError(`cannot UPDATE generated column "${definition.name}"`, name);
  return column;
}

function mayUpdate(scope: Scope, { database, relation, columns }: WriteTarget, column: number): boolean {
  if (scope.context.authorize === undefined) return true;
  const position = column === ROWID && relation.kind === "table" ? relation.rowidColumn : column;
  const second = columns[position]?.name ?? "ROWID";
  return authorize(scope, { action: "update", first: relation.name, second, database: database.name });
}
