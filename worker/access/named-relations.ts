import { isInternalName } from "../../engine/commands/schema/names.ts";
import { type CompileContext, MAIN } from "../../engine/resolve/context.ts";
import type { Relation } from "../../engine/schema/objects.ts";
import { foldName } from "../../engine/syntax/quote.ts";
import { badRequest } from "../http/errors.ts";
import type { Tenant } from "../tenant/tenant.ts";
import { ADMIN } from "./caller.ts";

/** The newest schema, and all else that a policy is compiled against. */
export function currentContext(tenant: Tenant): CompileContext {
  return tenant.withConnection(ADMIN, (connection) => connection.environment());
}

/** A table or view of the user's own. */
export function userRelation({ databases }: CompileContext, name: string): Relation | undefined {
  return isInternalName(name) ? undefined : databases[MAIN].schema.relations.get(foldName(name));
}

/** The declared names of the tables and views in a field of a request's body. */
export function requireRelations(tenant: Tenant, field: string, names: readonly string[]): string[] {
  const context = currentContext(tenant);
  const declared = names.map((name) => {
    const relation = userRelation(context, name);
    if (relation) return relation.name;
    throw badRequest(`"${field}" names ${JSON.stringify(name.slice(0, 200))}, which is not a table or a view.`);
  });
  return [...new Set(declared)];
}
