import { type RuleContext, schemaIn } from "../../engine/rules.ts";
import { isInternalName, type Relation } from "../../engine/schema.ts";
import { foldName } from "../../engine/sql-text.ts";
import { badRequest } from "../http/errors.ts";
import type { FactsHost } from "./host.ts";

/** A table or view of the user's own. */
export function userRelation(context: RuleContext, name: string): Relation | undefined {
  return isInternalName(name) ? undefined : schemaIn(context).relations.get(foldName(name));
}

/** The declared names of the tables and views in a field of a request's body. */
export function requireRelations(tenant: FactsHost, field: string, names: readonly string[]): string[] {
  const context = tenant.currentContext();
  const declared = names.map((name) => {
    const relation = userRelation(context, name);
    if (relation) return relation.name;
    throw badRequest(`"${field}" names ${JSON.stringify(name.slice(0, 200))}, which is not a table or a view.`);
  });
  return [...new Set(declared)];
}
