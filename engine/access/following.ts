// How the rules in a file follow changes to the tables that they name.

import { SqlError } from "../errors.ts";
import type { CompileContext } from "../resolve/context.ts";
import type { Reference } from "../resolve/scope.ts";
import { writeTarget } from "../resolve/write-target.ts";
import { findTable } from "../schema/lookup.ts";
import type { Table } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName } from "../syntax/quote.ts";
import { rename } from "../syntax/text-edits.ts";
import { bindingOf, referencesOf } from "./binding.ts";
import { policyFault } from "./policy.ts";
import { type ObjectRules, type RuleBook, type StoredPolicy, storedRulesOf } from "./stored-rules.ts";

/** One database as a statement sees it. */
export interface Place {
  readonly context: CompileContext;
  readonly database: number;
}

/** Puts `to` wherever a policy has a name that `pick` chooses. A condition that does not compile stays as it is. */
export function rewriteConditions(
  book: RuleBook,
  { context, database }: Place,
  to: Pick<ast.Name, "text" | "quote">,
  pick: (reference: Reference) => ast.Name | undefined,
): void {
  for (const { name } of book.tables.values()) {
    const table = findTable(context.databases[database].schema, name);
    const rewrite = (sql: string | undefined): string | undefined => {
      const found = sql && table && referencesOf(context, table, { using: sql, check: "1" }, database);
      return found
        ? rename(
            sql,
            found.references.flatMap((each) => pick(each) ?? []),
            to,
          )
        : sql;
    };
    book.amend("tables", name, ({ policies }) => ({
      policies: policies.map((policy) => ({ ...policy, using: rewrite(policy.using), check: rewrite(policy.check) })),
    }));
  }
}

/** The rules of a table that takes a name. What it brings wins over what was waiting there. */
export function mergedRules(
  name: string,
  brought: ObjectRules | undefined,
  waiting: ObjectRules | undefined,
): ObjectRules {
  const { policies = [], rowSecurity } = (brought?.rowSecurity === undefined ? waiting : brought) ?? {};
  return { name, policies, rowSecurity, permits: brought?.permits ?? waiting?.permits };
}

/** The folded names of a table's or a view's columns. Nothing if it is missing, or is a view that does not compile. */
function columnKeys({ context, database: index }: Place, name: string): string[] | undefined {
  const database = context.databases[index];
  const relation = database.schema.relations.get(foldName(name));
  try {
    return relation && writeTarget(context, { database, relation }).columns.map(({ key }) => key);
  } catch (error) {
    if (error instanceof SqlError) return undefined;
    throw error;
  }
}

/**
 * Takes away the grants on columns that are gone, so that no later column of that name gets them. `renamedFrom` is the
 * schema before a column was renamed, which renames the columns of views as well.
 */
export function withPresentColumns(rules: ObjectRules, place: Place, renamedFrom?: Place): ObjectRules {
  const { name, permits } = rules;
  const keys = permits?.some(({ column }) => column !== undefined) ? columnKeys(place, name) : undefined;
  if (permits === undefined || keys === undefined) return rules;
  const oldKeys = (renamedFrom && columnKeys(renamedFrom, name)) ?? keys;
  const kept = permits.flatMap((permit) => {
    if (permit.column === undefined) return permit;
    const column = keys[oldKeys.indexOf(permit.column)];
    return column === undefined ? [] : { ...permit, column };
  });
  return { ...rules, permits: kept };
}

/**
 * Refuses a change after which a policy no longer compiles, or reads a column of another table than it did. With
 * `wereRewritten`, a policy whose text differs is still taken for the same one.
 */
export function requireSoundPolicies(before: Place, after: Place, wereRewritten: boolean): void {
  const [first, last] = [before, after].map(({ context, database }) => context.databases[database].schema);
  for (const [key, { policies }] of storedRulesOf(last).tables) {
    const [table, oldTable] = [findTable(last, key), findTable(first, key)];
    if (table === undefined) continue;
    for (const policy of policies) {
      const old = storedRulesOf(first)
        .tables.get(key)
        ?.policies.find(({ name }) => name === policy.name);
      const isSame = old && oldTable && (wereRewritten || (old.using === policy.using && old.check === policy.check));
      const oldBinding = isSame ? bindingIn(before, oldTable, old) : undefined;
      // What was wrong before stops nothing.
      if (isSame && oldBinding === undefined) continue;
      const binding = bindingIn(after, table, policy);
      if (binding !== undefined && binding === (oldBinding ?? binding)) continue;
      const fault =
        policyFault(after.context, table, conditionsOf(policy), after.database) ??
        "one of its column names would mean a column of another table";
      throw new SqlError(
        `error in policy ${policy.name} on ${table.name} after the change: ${fault}. Alter or drop the policy first.`,
      );
    }
  }
}

function conditionsOf({ using = "1", check = "1" }: StoredPolicy): { using: string; check: string } {
  return { using, check };
}

function bindingIn({ context, database }: Place, table: Table, policy: StoredPolicy): string | undefined {
  return bindingOf(context, table, conditionsOf(policy), database);
}
