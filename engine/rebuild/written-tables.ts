import { type CompileContext, MAIN, type NamedSchema } from "../resolve/context.ts";
import { findRelation } from "../resolve/relations.ts";
import { statementScope } from "../resolve/scope.ts";
import type { WriteStatement } from "../resolve/write.ts";
import { foreignKeysTo, triggersOn } from "../schema/lookup.ts";
import type { Relation, Table } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";

export function isWrite(statement: ast.Statement): statement is WriteStatement {
  return statement.kind === "insert" || statement.kind === "update" || statement.kind === "delete";
}

/** The tables of `main` that a statement may change, through any trigger and any foreign key action too. */
export function writtenTables(context: CompileContext, statement: WriteStatement): Table[] {
  const reached = new Map<Relation, NamedSchema>();
  const reach = ({ target }: WriteStatement, home?: NamedSchema): void => {
    const found = findRelation(statementScope(context, { home }), target);
    if (found !== undefined) reached.set(found.relation, found.database);
  };
  reach(statement);
  const tables: Table[] = [];
  for (const [relation, database] of reached) {
    if (relation.kind === "table" && database.index === MAIN) tables.push(relation);
    for (const { trigger, database: home } of triggersOn(context.databases, database.index, relation.name)) {
      for (const step of trigger.definition.steps) if (isWrite(step)) reach(step, context.databases[home]);
    }
    for (const { child, onDelete, onUpdate } of foreignKeysTo(database.schema, relation)) {
      if (onDelete !== "no action" || onUpdate !== "no action") reached.set(child, database);
    }
  }
  return tables;
}
