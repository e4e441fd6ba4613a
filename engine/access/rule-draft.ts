// How rules follow a transaction's changes to the schema. Whenever there is a doubt, a policy stays and a grant goes.
//
// - A renamed table takes its policy and its grants along, and the policies that mention it are rewritten.
// - A policy also stays with a name whose table is gone, and binds the next table of that name.
// - Grants pass to the next table of a name only in a rebuild: when one transaction replaces the table.

import { SqlError } from "../errors.ts";
import { type CompileContext, MAIN } from "../resolve/context.ts";
import { findRelation } from "../resolve/relations.ts";
import { type Reference, statementScope } from "../resolve/scope.ts";
import { tableSource } from "../resolve/source.ts";
import type { Schema, Table } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName } from "../syntax/quote.ts";
import { rename } from "../syntax/text-edits.ts";
import { policyFault, resolveCondition } from "./policy.ts";
import type { Policy } from "./rights.ts";
import type { NameRules, Rules } from "./rules.ts";

/** The rules as the open transaction has left them. It never changes, so that a savepoint can keep it. */
export interface RuleDraft {
  readonly rules: Rules;
  /** Before the transaction. */
  readonly firstRules: Rules;
  readonly firstSchema: Schema;
  /** For each name that the transaction has given out: what its table was called before, or null for a new table. */
  readonly origins: ReadonlyMap<string, string | null>;
}

export function beginDraft(rules: Rules, context: CompileContext): RuleDraft {
  return { rules, firstRules: rules, firstSchema: schemaOf(context), origins: new Map() };
}

/** The draft after a statement that has turned the schema of `before` into that of `after`. */
export function followChange(
  draft: RuleDraft,
  statement: ast.Statement,
  before: CompileContext,
  after: CompileContext,
): RuleDraft {
  if (statement.kind === "alterTable") {
    const found = findRelation(statementScope(before), statement.table);
    if (found?.database.index !== MAIN || found.relation.kind !== "table") return draft;
    return followAlteration(draft, found.relation, statement.action, before, after);
  }
  if (statement.kind !== "createTable" && statement.kind !== "createTableAs" && statement.kind !== "createView") {
    return draft;
  }
  const { text } = statement.name;
  const isNew = schemaOf(after).relations.has(foldName(text)) && !schemaOf(before).relations.has(foldName(text));
  return isNew ? giveName(draft, text, undefined, schemaOf(before)) : draft;
}

function followAlteration(
  draft: RuleDraft,
  table: Table,
  action: ast.AlterAction,
  before: CompileContext,
  after: CompileContext,
): RuleDraft {
  if (action.kind === "renameTable") {
    const key = foldName(table.name);
    const edited = rewritePolicies(draft.rules, before, { text: action.to.text, quote: '"' }, (reference) =>
      mentionOf(table, reference),
    );
    const moved = giveName({ ...draft, rules: edited }, action.to.text, key, schemaOf(before));
    const leftBehind = draft.rules.get(key);
    return leftBehind ? { ...moved, rules: new Map(moved.rules).set(key, leftBehind) } : moved;
  }
  if (action.kind === "renameColumn") {
    const key = foldName(action.column.text);
    const rules = rewritePolicies(draft.rules, before, action.to, (reference) =>
      reference.kind === "column" && reference.source.table === table && table.columns[reference.column]?.key === key
        ? reference.name
        : undefined,
    );
    return { ...draft, rules };
  }
  if (action.kind === "dropColumn") requireNoNewFault(draft.rules, before, after, "drop column");
  return draft;
}

function mentionOf(table: Table, reference: Reference): ast.Name | undefined {
  if (reference.kind === "relation") return reference.relation === table ? reference.name : undefined;
  if (reference.kind === "string" || reference.source.table !== table || reference.source.aliased) return undefined;
  return reference.kind === "column" ? reference.qualifier : reference.name;
}

/** A new table, or the one called `from`, takes a name that is free in `schema`. */
function giveName(draft: RuleDraft, name: string, from: string | undefined, schema: Schema): RuleDraft {
  const key = foldName(name);
  const originOf = (current: string): string | null => {
    const origin = draft.origins.get(current);
    return origin === undefined ? current : origin;
  };
  const origin = from === undefined ? null : originOf(from);
  const isRebuild =
    draft.firstSchema.relations.has(key) &&
    (origin === null || ![...schema.relations.keys()].some((other) => originOf(other) === key));
  const brought = from === undefined ? undefined : draft.rules.get(from);
  const waiting = draft.rules.get(key);
  const grants = [...new Set([...(brought?.grants ?? []), ...((isRebuild && waiting?.grants) || [])])];
  const policy = brought?.policy ?? waiting?.policy;
  const rules = new Map(draft.rules);
  if (policy !== undefined || grants.length > 0) rules.set(key, { name, policy, grants });
  else rules.delete(key);
  return { ...draft, rules, origins: new Map(draft.origins).set(key, origin) };
}

/** Puts `to` wherever a policy has a name that `pick` chooses. A policy that does not compile stays as it is. */
function rewritePolicies(
  rules: Rules,
  context: CompileContext,
  to: Pick<ast.Name, "text" | "quote">,
  pick: (reference: Reference) => ast.Name | undefined,
): Rules {
  const result = new Map(rules);
  for (const [key, entry, table, policy] of policiesInForce(rules, context)) {
    if (policyFault(context, table, policy) !== undefined) continue;
    const rewrite = (sql: string): string => {
      const references: Reference[] = [];
      const source = tableSource(context.databases[MAIN], table);
      resolveCondition(context, source, sql, (reference) => void references.push(reference));
      return rename(
        sql,
        references.flatMap((reference) => pick(reference) ?? []),
        to,
      );
    };
    result.set(key, { ...entry, policy: { using: rewrite(policy.using), check: rewrite(policy.check) } });
  }
  return result;
}

function requireNoNewFault(rules: Rules, before: CompileContext, after: CompileContext, change: string): void {
  const known = brokenPolicies(rules, before);
  for (const [name, fault] of brokenPolicies(rules, after)) {
    if (!known.has(name)) throw new SqlError(`error in the row policy of ${name} after ${change}: ${fault}`);
  }
}

/** The reason, by the name of the table, for each policy that has a table and does not compile on it. */
export function brokenPolicies(rules: Rules, context: CompileContext): Map<string, string> {
  const faults = new Map<string, string>();
  for (const [, , table, policy] of policiesInForce(rules, context)) {
    const fault = policyFault(context, table, policy);
    if (fault !== undefined) faults.set(table.name, fault);
  }
  return faults;
}

/** The rules to commit along with the schema of `context`. */
export function finishDraft({ rules, firstRules }: RuleDraft, context: CompileContext): Rules {
  const { relations } = schemaOf(context);
  // A name that came and went within the transaction was never anyone's concern.
  const result = new Map([...rules].filter(([key]) => relations.has(key) || firstRules.has(key)));
  // A rebuild may rename a table out of the way and drop it, after the policies that read it have followed it there.
  for (const [key, entry, table, policy] of policiesInForce(rules, context)) {
    const first = firstRules.get(key)?.policy;
    if (first === undefined || policyFault(context, table, policy) === undefined) continue;
    if (policyFault(context, table, first) === undefined) result.set(key, { ...entry, policy: first });
  }
  return result;
}

function* policiesInForce(rules: Rules, context: CompileContext): Generator<[string, NameRules, Table, Policy]> {
  for (const [key, entry] of rules) {
    const table = schemaOf(context).relations.get(key);
    if (entry.policy !== undefined && table?.kind === "table") yield [key, entry, table, entry.policy];
  }
}

function schemaOf({ databases }: CompileContext): Schema {
  return databases[MAIN].schema;
}
