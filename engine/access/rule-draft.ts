// How rules follow a transaction's changes to the schema. Whenever there is a doubt, a policy stays and a grant goes.
//
// - A renamed table takes its policy and its grants along, and the policies that mention it are rewritten.
// - A policy also stays with a name whose table is gone, and binds the next table of that name.
// - Grants pass to the next table of a name only in a rebuild: when one transaction replaces the table.
// - They are withheld if that next table is an older one, which may hold what their holders could not read.

import { SqlError } from "../errors.ts";
import { type CompileContext, MAIN } from "../resolve/context.ts";
import { findRelation } from "../resolve/relations.ts";
import { type Reference, statementScope } from "../resolve/scope.ts";
import { tableSource } from "../resolve/source.ts";
import { findTable } from "../schema/lookup.ts";
import type { Schema, Table, VirtualTable } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { foldName } from "../syntax/quote.ts";
import { rename } from "../syntax/text-edits.ts";
import { closeMisread, misreadPolicies, policiesInForce, withBindings } from "./binding.ts";
import { followFunctions } from "./function-rules.ts";
import { hasColumnsOf } from "./likeness.ts";
import { reopenTightened } from "./loosening.ts";
import { closeByLostDefaults, hasName, withDefaultStated } from "./lost-defaults.ts";
import { columnKey, type NameChanges } from "./name-changes.ts";
import { policyFault, resolveCondition } from "./policy.ts";
import { amended, isGuarded, type RuleOutcome, type Rules } from "./rules.ts";

/** What is left of a name such as `__new_zips` or `zips_v2` without the name of the table that it stands in for. */
const STAND_IN_AFFIX = /^_*(?:new|next|tmp|temp|staging|v?\d+)_*\d*$/;

/** The rules as the open transaction has left them. It never changes, so that a savepoint can keep it. */
export interface RuleDraft {
  readonly rules: Rules;
  /** Before the transaction. */
  readonly firstRules: Rules;
  readonly firstSchema: Schema;
  /** For each name that the transaction has given out: what its table was called before, or null for a new table. */
  readonly origins: ReadonlyMap<string, string | null>;
  /** The names whose next table counts as the same table, rebuilt. */
  readonly rebuilt: ReadonlySet<string>;
  /** The changes of names that `origins` does not show: those of columns, and rows that moved by a copy. */
  readonly names: NameChanges;
}

export function beginDraft(rules: Rules, context: CompileContext): RuleDraft {
  return {
    rules: withBindings(rules, context),
    firstRules: rules,
    firstSchema: schemaOf(context),
    origins: new Map(),
    rebuilt: new Set(),
    names: { renamed: [], vacated: [], given: [] },
  };
}

/** The draft after a statement that has turned the schema of `before` into that of `after`. */
export function followChange(
  draft: RuleDraft,
  statement: ast.Statement,
  before: CompileContext,
  after: CompileContext,
): RuleDraft {
  if (statement.kind === "defaultPrivileges") return { ...draft, rules: withDefaultStated(draft.rules, statement.on) };
  if (statement.kind === "alterTable") {
    const found = findRelation(statementScope(before), statement.table);
    if (found?.database.index !== MAIN || found.relation.kind === "view") return draft;
    const next = followAlteration(draft, found.relation, statement.action, before, after);
    const known = misreadPolicies(draft.rules, before);
    const misread = misreadPolicies(next.rules, after).find((key) => !known.includes(key));
    if (misread === undefined || statement.action.kind === "renameTable") return next;
    throw new SqlError(
      `error in the row policy of ${next.rules.get(misread)?.name} after the change: one of its column names would ` +
        "mean a column of another table. Put the table's name before that column in the policy first.",
    );
  }
  const { kind } = statement;
  if (kind !== "createTable" && kind !== "createTableAs" && kind !== "createView" && kind !== "createVirtualTable") {
    return draft;
  }
  const { text } = statement.name;
  const isNew = schemaOf(after).relations.has(foldName(text)) && !schemaOf(before).relations.has(foldName(text));
  return isNew ? giveName(draft, text, undefined, schemaOf(before)) : draft;
}

function followAlteration(
  draft: RuleDraft,
  table: Table | VirtualTable,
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
  if (table.kind !== "table") return draft;
  if (action.kind === "renameColumn") {
    const key = foldName(action.column.text);
    const rules = rewritePolicies(draft.rules, before, action.to, (reference) =>
      reference.kind === "column" && reference.source.table === table && table.columns[reference.column]?.key === key
        ? reference.name
        : undefined,
    );
    const { renamed, vacated, given } = draft.names;
    const [from, to] = [key, foldName(action.to.text)].map((column) => columnKey(foldName(table.name), column));
    if (from === to) return { ...draft, rules };
    return {
      ...draft,
      rules,
      names: { renamed: [...renamed, [from, to]], vacated: [...vacated, from], given: [...given, to] },
    };
  }
  if (action.kind === "addColumn") {
    const added = findTable(schemaOf(after), table.name)?.columns.at(-1)?.key ?? "";
    const given = [...draft.names.given, columnKey(foldName(table.name), added)];
    return { ...draft, names: { ...draft.names, given } };
  }
  if (action.kind !== "dropColumn") return draft;
  requireNoNewFault(draft.rules, before, after, "drop column");
  const vacated = [...draft.names.vacated, columnKey(foldName(table.name), foldName(action.column.text))];
  return { ...draft, names: { ...draft.names, vacated } };
}

export function mentionOf(table: Table | VirtualTable, reference: Reference): ast.Name | undefined {
  if (reference.kind === "relation") return reference.relation === table ? reference.name : undefined;
  if (reference.kind === "string" || reference.source.table !== table || reference.source.aliased) return undefined;
  return reference.kind === "column" ? reference.qualifier : reference.name;
}

function originOf({ origins }: RuleDraft, key: string): string | null {
  const origin = origins.get(key);
  return origin === undefined ? key : origin;
}

/** A new table, or the one called `from`, takes a name that is free in `schema`. */
function giveName(draft: RuleDraft, name: string, from: string | undefined, schema: Schema): RuleDraft {
  const key = foldName(name);
  const origin = from === undefined ? null : originOf(draft, from);
  const isReplacement =
    draft.firstSchema.relations.has(key) &&
    (origin === null || ![...schema.relations.keys()].some((other) => originOf(draft, other) === key));
  const brought = from === undefined ? undefined : draft.rules.get(from);
  const waiting = draft.rules.get(key);
  const isStranger =
    isReplacement && origin !== null && origin !== key && !mayStandIn(draft, origin, key, schema, from);
  const inherited = (isReplacement && waiting?.grants) || [];
  const isWidened = isStranger && inherited.some((grant) => !brought?.grants.includes(grant));
  // A table that was closed for want of this name's policy has now found it.
  const isHome = brought?.closed?.awaits === key && waiting !== undefined;
  const { policy, written, binding } = (brought?.policy && !isHome ? brought : waiting) ?? {};
  const rules = amended(draft.rules, name, {
    name,
    policy,
    written,
    binding,
    grants: [...new Set([...(brought?.grants ?? []), ...inherited])],
    closed: (isHome ? undefined : brought?.closed) ?? (brought?.policy && !isHome ? undefined : waiting?.closed),
    withheld: isWidened
      ? `The table "${schema.relations.get(from ?? "")?.name}" has taken the place of the one that was granted.`
      : (brought?.withheld ?? (isReplacement ? waiting?.withheld : undefined)),
  });
  const rebuilt = new Set(draft.rebuilt);
  if (isReplacement && !isStranger) rebuilt.add(key);
  else rebuilt.delete(key);
  return { ...draft, rules, rebuilt, origins: new Map(draft.origins).set(key, origin) };
}

/**
 * Whether an older table, now called `from`, looks prepared to replace the table `key`, as `zips_new` is for `zips`:
 * it is not guarded, and it is either named after that table or has no column that the table lacked.
 */
function mayStandIn(draft: RuleDraft, origin: string, key: string, schema: Schema, from: string = origin): boolean {
  const [replaced, table] = [findTable(draft.firstSchema, key), findTable(schema, from)];
  if (replaced === undefined || table === undefined || isGuarded(draft.rules.get(from))) return false;
  const isNamedAfterIt = STAND_IN_AFFIX.test(origin.replace(key, "")) && origin.includes(key);
  return isNamedAfterIt || hasColumnsOf(replaced, table);
}

/**
 * The transaction has copied the rows of the table `from` into a new table, and dropped the old one. The new table is
 * closed if the old one was guarded, since the policy may not fit its columns.
 */
export function followCopy(draft: RuleDraft, from: string, { name }: Table): RuleDraft {
  const names = { ...draft.names, renamed: [...draft.names.renamed, [from, foldName(name)] as const] };
  const guard = draft.rules.get(from);
  if (!isGuarded(guard) || isGuarded(draft.rules.get(foldName(name)))) return { ...draft, names };
  const reason = `It has the rows of "${guard.name}", which was guarded, and no policy of its own.`;
  return { ...draft, names, rules: amended(draft.rules, name, { closed: { reason, awaits: from } }) };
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
    const [using, check] = [rewrite(policy.using), rewrite(policy.check)];
    if (using === policy.using && check === policy.check) continue;
    result.set(key, { ...entry, policy: { using, check }, written: entry.written ?? policy });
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

/** What to commit along with the schema of `context`. */
export function finishDraft(draft: RuleDraft, context: CompileContext): RuleOutcome {
  const { rules, firstRules } = draft;
  const { relations } = schemaOf(context);
  // A name that came and went within the transaction was never anyone's concern.
  const result = new Map([...rules].filter(([key]) => relations.has(key) || firstRules.has(key)));
  // A rebuild may rename a table out of the way and drop it, after the policies that read it have followed it there.
  for (const [key, entry, table, policy] of policiesInForce(rules, context)) {
    const first = firstRules.get(key)?.policy;
    if (first === undefined || policyFault(context, table, policy) === undefined) continue;
    if (policyFault(context, table, first) === undefined) result.set(key, { ...entry, policy: first });
  }
  const followed = followFunctions(result, draft.firstSchema, schemaOf(context));
  const isNew = (key: string): boolean => !hasName(draft.firstSchema, originOf(draft, key) ?? key);
  return {
    rules: closeByLostDefaults(
      closeMisread(reopenTightened(followed, context), context),
      firstRules,
      schemaOf(context),
      isNew,
    ),
    names: changesOfNames(draft, schemaOf(context)),
  };
}

function changesOfNames(draft: RuleDraft, { relations }: Schema): NameChanges {
  const first = draft.firstSchema.relations;
  const arrivals = [...relations.keys()].filter((key) => originOf(draft, key) !== key);
  const renamed = arrivals.flatMap((key): [string, string][] => {
    const origin = originOf(draft, key);
    return origin === null ? [] : [[origin, key]];
  });
  const isRebuilt = (key: string): boolean => {
    const [old, now] = [first.get(key), relations.get(key)];
    const isAlike = old?.kind === now?.kind && (old?.kind === "table" || old?.sql === now?.sql);
    return draft.rebuilt.has(key) && isAlike && !renamed.some(([origin]) => origin === key);
  };
  const departures = [...first.keys()].filter((key) => !relations.has(key) || originOf(draft, key) !== key);
  return {
    renamed: [...renamed, ...draft.names.renamed],
    vacated: [...departures.filter((key) => !isRebuilt(key)), ...draft.names.vacated],
    given: [...arrivals.filter((key) => !isRebuilt(key)), ...draft.names.given],
  };
}

function schemaOf({ databases }: CompileContext): Schema {
  return databases[MAIN].schema;
}
