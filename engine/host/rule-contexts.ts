import type { HostConnection } from "../connection/host-view.ts";
import type { ResultColumn } from "../connection/program.ts";
import { type CompileContext, MAIN, unrestricted } from "../resolve/context.ts";
import { writeTarget } from "../resolve/write-target.ts";
import type { Relation, Schema } from "../schema/objects.ts";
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

/** The columns that `*` would stand for if the owner asked. */
export function allColumnsOf(connection: HostConnection, relation: Relation): readonly ResultColumn[] {
  const context = unrestricted(ruleContextOf(connection));
  return writeTarget(context, { database: context.databases[MAIN], relation }).columns.filter(({ hidden }) => !hidden);
}
