import { resolveCondition } from "../access/policy.ts";
import type { HostConnection } from "../connection/host-view.ts";
import { type CompileContext, MAIN } from "../resolve/context.ts";
import type { Reference } from "../resolve/scope.ts";
import { tableSource } from "../resolve/source.ts";
import type { Relation, Schema, Table } from "../schema/objects.ts";
import { engineSide } from "./connections.ts";

/** A schema with all else that a rule is compiled against. A host only hands it back to the engine. */
export type RuleContext = CompileContext;

/** It stays usable after the connection has closed. */
export function ruleContextOf(connection: HostConnection): RuleContext {
  return engineSide(connection).environment();
}

export function schemaIn({ databases }: RuleContext): Schema {
  return databases[MAIN].schema;
}

/** The tables and views that a condition over a row of `table` names. It throws a `SqlError` if that does not compile. */
export function relationsReadBy(context: RuleContext, table: Table, condition: string): Relation[] {
  const relations: Relation[] = [];
  resolveCondition(context, tableSource(context.databases[MAIN], table), condition, (reference: Reference): void => {
    if (reference.kind === "relation") relations.push(reference.relation);
  });
  return relations;
}
