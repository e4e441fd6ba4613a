import type { HostConnection } from "../connection/host-view.ts";
import { type CompileContext, MAIN } from "../resolve/context.ts";
import type { Schema } from "../schema/objects.ts";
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
