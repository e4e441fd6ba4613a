// A restored or uploaded file brings its own policies and grants, which may be looser than those in force. The file must
// stay as it came, or its migrations would no longer fit it. So each table that it would open is closed, until its rules
// are as tight again as they were, as they are once those migrations have run again.

import { type CompileContext, MAIN } from "../resolve/context.ts";
import { findTable } from "../schema/lookup.ts";
import type { Relation, Schema, Table } from "../schema/objects.ts";
import { PUBLIC_ROLE } from "../syntax/parse-rules.ts";
import { foldName } from "../syntax/quote.ts";
import { renameEach } from "../syntax/text-edits.ts";
import { bindingOf, referencesOf } from "./binding.ts";
import { SAME_NAMES, type Translation, translated } from "./former-names.ts";
import { reachOf, resembles } from "./likeness.ts";
import { amended, type Rules } from "./rules.ts";
import { covers, type ObjectRules, type Permit, type StoredPolicy, storedRulesOf } from "./stored-rules.ts";

/** What a file's rules come to for one table or view. It is stored as JSON, so it is plain data. */
export interface Guard {
  /** Absent if every role may do everything. */
  readonly permits?: readonly Permit[] | undefined;
  /** Absent if row security is off. */
  readonly policies?: readonly BoundPolicy[] | undefined;
}

interface BoundPolicy extends StoredPolicy {
  /** What `bindingOf` gives for it, since equal texts can read other columns. */
  readonly binding?: string | undefined;
}

const ENGINES_TABLE = /^(?:sqlite_|_cf_quire_)/;

function schemaOf({ databases }: CompileContext): Schema {
  return databases[MAIN].schema;
}

function guardOf(context: CompileContext, hosts: Rules, key: string): Guard {
  const { tables, closedByDefault, unreadable } = storedRulesOf(schemaOf(context));
  if (unreadable) return { permits: [], policies: [] };
  const { permits, policies = [], rowSecurity } = tables.get(key) ?? {};
  const table = findTable(schemaOf(context), key);
  const bound = (policy: StoredPolicy): BoundPolicy => {
    const { using = "1", check = "1" } = policy;
    return { ...policy, binding: table && bindingOf(context, table, { using, check }) };
  };
  const isClosed = closedByDefault.has("tables") && !rowSecurity && hosts.get(key)?.policy === undefined;
  return { permits: permits ?? (isClosed ? [] : undefined), policies: rowSecurity ? policies.map(bound) : undefined };
}

/** A table's guard with every name translated and quoted, so that two can be compared across a rename. */
function respelled(guard: Guard, context: CompileContext, key: string, names: Translation): Guard {
  const table = findTable(schemaOf(context), key);
  const respell = (sql: string | undefined): string | undefined => {
    const found = sql && table && referencesOf(context, table, { using: sql, check: "1" });
    return found ? renameEach(sql, new Map(found.references.flatMap((used) => translated(used, names)))) : sql;
  };
  return {
    permits: guard.permits?.map((permit) => ({ ...permit, column: permit.column && names.column(key, permit.column) })),
    policies: guard.policies?.map((each) => ({ ...each, using: respell(each.using), check: respell(each.check) })),
  };
}

function isOpen({ permits, policies }: Guard): boolean {
  return permits === undefined && policies === undefined;
}

/** Whether `guard` is sure to allow nothing that `model` forbids. */
export function isAsTight(guard: Guard, model: Guard): boolean {
  return looseness(guard, model) === undefined;
}

/** The first rule by which `guard` may allow what `model` forbids, as a sentence. */
function looseness(guard: Guard, model: Guard): string | undefined {
  const { permits, policies } = model;
  const isAllowed = (permit: Permit): boolean =>
    permits?.some((other) => covers(other, other.role === PUBLIC_ROLE ? { ...permit, role: PUBLIC_ROLE } : permit)) ??
    true;
  if (permits !== undefined && guard.permits === undefined) {
    return "It has no GRANT or REVOKE here, and grants or the default privileges kept roles out.";
  }
  const extra = guard.permits?.find((permit) => !isAllowed(permit));
  if (extra) {
    const privilege = extra.action.toUpperCase() + (extra.column === undefined ? "" : ` (${extra.column})`);
    return `It grants ${privilege} to ${extra.role === PUBLIC_ROLE ? "PUBLIC" : `"${extra.role}"`}, which it did not.`;
  }
  if (policies === undefined) return undefined;
  const own = guard.policies;
  if (own === undefined)
    return `It lacks row security${policies.length > 0 ? ` and the policy "${policies[0].name}"` : ""}.`;
  const wider = own.find((policy) => !policy.restrictive && !policies.some((other) => spans(other, policy)));
  if (wider) return `The policy "${wider.name}" is not one that it had in this form.`;
  const missing = policies.find((policy) => policy.restrictive && !own.some((other) => spans(other, policy)));
  return missing && `It lacks the restrictive policy "${missing.name}" in the form that it had.`;
}

/** Whether two policies say the same, and `wide` says it of every command and role that `narrow` does. */
function spans(wide: BoundPolicy, narrow: BoundPolicy): boolean {
  return (
    wide.restrictive === narrow.restrictive &&
    wide.using === narrow.using &&
    wide.check === narrow.check &&
    (wide.binding ?? narrow.binding) === (narrow.binding ?? wide.binding) &&
    (wide.command === "all" || wide.command === narrow.command) &&
    (wide.roles.includes(PUBLIC_ROLE) || narrow.roles.every((role) => wide.roles.includes(role)))
  );
}

/** Reopens each table whose rules in the file have become as tight as those that it was closed for lacking. */
export function reopenTightened(rules: Rules, context: CompileContext): Rules {
  let result = rules;
  for (const [key, { name, closed }] of rules) {
    if (closed?.lacks === undefined || !schemaOf(context).relations.has(key)) continue;
    const guard = guardOf(context, rules, key);
    if (closed.lacks.every((model) => isAsTight(guard, model))) result = amended(result, name, { closed: undefined });
  }
  return result;
}

/** `aliasesOf` gives the names that a table has had in either file. */
export function closeLoosened(
  rules: Rules,
  present: CompileContext | undefined,
  coming: CompileContext,
  aliasesOf: (key: string) => string[],
  names: Translation,
): Rules {
  let result = reopenTightened(rules, coming);
  const close = (name: string, reason: string, lacks: readonly Guard[]): void => {
    const earlier = result.get(foldName(name))?.closed;
    if (earlier && earlier.lacks === undefined && !earlier.isForBinding) {
      // With two causes, neither a rename nor a migration is enough to reopen it.
      result = amended(result, name, { closed: { reason: earlier.reason } });
      return;
    }
    const all = new Map([...(earlier?.lacks ?? []), ...lacks].map((guard) => [JSON.stringify(guard), guard]));
    result = amended(result, name, { closed: { reason, lacks: [...all.values()] } });
  };
  const known = present && namesIn(schemaOf(present));
  // The rules of a table that is closed already are not those that count.
  const inForce = (key: string): readonly Guard[] =>
    rules.get(key)?.closed?.lacks ?? (present ? [guardOf(present, rules, key)] : []);
  const matched = new Set<string>();
  for (const [key, relation] of schemaOf(coming).relations) {
    if (ENGINES_TABLE.test(key)) continue;
    const guard = guardOf(coming, rules, key);
    const orphan = isOpen(guard) && relation.kind === "table" ? orphanFitting(coming, relation) : undefined;
    if (orphan) {
      const reason = `It has no rules, and may be "${orphan.name}", whose rules the file holds without a table.`;
      close(relation.name, reason, [guardOf(coming, rules, foldName(orphan.name))]);
    }
    if (present === undefined || known === undefined) continue;
    const named = aliasesOf(key).filter((other) => known.has(other));
    const others = named.length > 0 ? named : lookalikesOf(relation, schemaOf(present), schemaOf(coming));
    for (const other of named) matched.add(other);
    // A table that is new to the database answers only to the default, and rules of its own meet that.
    const faults = (others.length > 0 || !isOpen(guard) ? others : [key]).flatMap((other) =>
      inForce(other).flatMap((model) => {
        // What a closed table lacks is in the names of some earlier file.
        const fault = rules.get(other)?.closed?.lacks
          ? looseness(guard, model)
          : looseness(respelled(guard, coming, key, SAME_NAMES), respelled(model, present, other, names));
        return fault === undefined ? [] : { model, fault };
      }),
    );
    const lacks = faults.map(({ model }) => model);
    if (lacks.length > 0)
      close(relation.name, `Its policies or grants are looser than those that it had. ${faults[0].fault}`, lacks);
    else if (lendsAnew(relation, guard, present, coming, rules)) {
      const reason = "It is a view with grants that the database did not have, and it reads a table that has grants.";
      if (!result.get(key)?.closed) result = amended(result, relation.name, { closed: { reason } });
    }
  }
  // A later restore may bring back a table that this one takes away, from before it had its rules.
  for (const [key, name] of known ?? []) {
    const isGone = present && !matched.has(key) && storedRulesOf(schemaOf(present)).tables.has(key);
    const lacks = isGone ? inForce(key).filter((guard) => !isOpen(guard)) : [];
    if (lacks.length > 0) close(name, "It lacks the policies or grants that a table of this name had.", lacks);
  }
  return result;
}

/** By folded name: the tables and views, and the dropped ones whose rules are left over. */
function namesIn(schema: Schema): Map<string, string> {
  return new Map([...storedRulesOf(schema).tables, ...schema.relations].map(([key, { name }]) => [key, name]));
}

/** The tables with rules that the coming file lacks, and that one of its own looks like. */
function lookalikesOf(relation: Relation, present: Schema, coming: Schema): string[] {
  return [...storedRulesOf(present).tables.keys()].filter((key) => {
    const gone = coming.relations.has(key) ? undefined : findTable(present, key);
    return gone !== undefined && relation.kind === "table" && resembles(gone, relation);
  });
}

/** SQLite itself knows nothing of the rules, so they stay with the old name when it renames a table in a download. */
function orphanFitting(context: CompileContext, table: Table): ObjectRules | undefined {
  const schema = schemaOf(context);
  const readsRow = ({ using = "1", check = "1" }: StoredPolicy): boolean => {
    const found = referencesOf(context, table, { using, check });
    return found?.references.some((used) => used.kind === "column" && used.source === found.row) ?? false;
  };
  return [...storedRulesOf(schema).tables.values()].find(({ name, isLeftOver, policies, permits = [] }) => {
    if (isLeftOver || schema.relations.has(foldName(name))) return false;
    const columns = permits.flatMap(({ column }) => column ?? []);
    const hasColumns = columns.length > 0 && columns.every((key) => table.columns.some((own) => own.key === key));
    return hasColumns || policies.some(readsRow);
  });
}

/** A view with grants reads as its owner, so another view than the present one may show hidden columns. */
function lendsAnew(
  view: Relation,
  guard: Guard,
  present: CompileContext,
  coming: CompileContext,
  rules: Rules,
): boolean {
  if (view.kind !== "view" || !guard.permits?.length) return false;
  const reach = [...reachOf(view, schemaOf(coming))];
  const { relations } = schemaOf(present);
  const isSame = reach.every(([key, { kind, sql }]) => kind !== "view" || relations.get(key)?.sql === sql);
  const isGuarded = (key: string): boolean => relations.has(key) && guardOf(present, rules, key).permits !== undefined;
  return !isSame && reach.some(([key, { kind }]) => kind !== "view" && isGuarded(key));
}
