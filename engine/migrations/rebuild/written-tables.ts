import { foreignKeysTo, triggersOn } from "../../catalog/lookup.ts";
import type { Table } from "../../catalog/objects.ts";
import { type CompileContext, MAIN } from "../../resolve/context.ts";
import { findRelation } from "../../resolve/relations.ts";
import { statementScope } from "../../resolve/scope.ts";
import type * as ast from "../../syntax/ast.ts";
import { tablesOf } from "../queries.ts";

export type WriteStatement = ast.Insert | ast.Update | ast.Delete;

export function isWrite(statement: ast.Statement): statement is WriteStatement {
  return statement.kind === "insert" || statement.kind === "update" || statement.kind === "delete";
}

/** The tables of `main` that a statement may change. Where a trigger takes part, that is all of them. */
export function writtenTables(context: CompileContext, statement: WriteStatement): Table[] {
  const { schema } = context.databases[MAIN];
  const found = findRelation(statementScope(context), statement.target);
  if (found === undefined) return [];
  const { database, relation } = found;
  if (triggersOn(context.databases, database.index, relation.name).length > 0) return tablesOf(schema);
  if (database.index !== MAIN || relation.kind !== "table") return [];
  const reached = new Set([relation]);
  for (const table of reached) {
    if (triggersOn(context.databases, MAIN, table.name).length > 0) return tablesOf(schema);
    for (const { child, onDelete, onUpdate } of foreignKeysTo(schema, table)) {
      if (onDelete !== "no action" || onUpdate !== "no action") reached.add(child);
    }
  }
  return [...reached];
}
