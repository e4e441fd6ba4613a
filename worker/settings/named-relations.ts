import { type RuleContext, schemaIn } from "../../engine/rules.ts";
import { functionNameIn, functionsOf, isInternalName, type Relation, tableNameOf } from "../../engine/schema.ts";
import { foldName } from "../../engine/sql-text.ts";
import { badRequest } from "../http/errors.ts";
import type { FactsHost } from "./host.ts";

const FUNCTION_PREFIX = "rpc/";

/** A table or view of the user's own. */
export function userRelation(context: RuleContext, name: string): Relation | undefined {
  return isInternalName(name) ? undefined : schemaIn(context).relations.get(foldName(name));
}

/** What a request or an answer calls the table, view or function that the rules know by this name, if it exists. */
export function shownName(context: RuleContext, ruleName: string): string | undefined {
  const name = functionNameIn(ruleName);
  if (name === undefined) return userRelation(context, ruleName) && ruleName;
  const stored = functionsOf(schemaIn(context)).get(foldName(name));
  return stored && (userRelation(context, name) ? FUNCTION_PREFIX : "") + stored.name;
}

/** The names in the rules of what a field of a request's body lists. A table comes before a function of the same name. */
export function requireRelations(tenant: FactsHost, field: string, names: readonly string[]): string[] {
  const context = tenant.currentContext();
  const declared = names.map((name) => {
    const relation = userRelation(context, name);
    if (relation) return relation.name;
    const bare = name.startsWith(FUNCTION_PREFIX) ? name.slice(FUNCTION_PREFIX.length) : name;
    const stored = functionsOf(schemaIn(context)).get(foldName(bare));
    if (stored) return tableNameOf(stored.name);
    throw badRequest(
      `"${field}" names ${JSON.stringify(name.slice(0, 200))}, which is not a table, a view or a function.`,
    );
  });
  return [...new Set(declared)];
}
