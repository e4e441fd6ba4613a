// A policy can go on compiling and yet mean something else. In `team IN (SELECT team FROM members)`, the inner `team`
// is the guarded row's own as soon as `members` lacks that column, and then the condition holds for every row.

import { SqlError } from "../errors.ts";
import { type CompileContext, MAIN } from "../resolve/context.ts";
import type { Reference } from "../resolve/scope.ts";
import { tableSource } from "../resolve/source.ts";
import type { Source } from "../resolve/tree.ts";
import type { Table } from "../schema/objects.ts";
import { resolveCondition } from "./policy.ts";
import type { Policy } from "./rights.ts";
import { amended, type NameRules, type Rules } from "./rules.ts";

const MISREAD = "A column that its policy names now belongs to another table than when the policy was set.";
const VIRTUAL = "It is now a virtual table, which its policy cannot guard. Delete the policy to open it.";

/** Each name in a policy with what it means, and the source of the guarded row. Nothing if it does not compile. */
export function referencesOf(
  context: CompileContext,
  table: Table,
  { using, check }: Policy,
  database: number = MAIN,
): { row: Source; references: Reference[] } | undefined {
  const row = tableSource(context.databases[database], table);
  const references: Reference[] = [];
  try {
    for (const sql of [using, check]) resolveCondition(context, row, sql, (found) => void references.push(found));
    return { row, references };
  } catch (error) {
    if (error instanceof SqlError) return undefined;
    throw error;
  }
}

/** Which of a policy's sources each of its columns comes from. It holds no name, so renames leave it the same. */
export function bindingOf(
  context: CompileContext,
  table: Table,
  policy: Policy,
  database: number = MAIN,
): string | undefined {
  const found = referencesOf(context, table, policy, database);
  if (found === undefined) return undefined;
  const read = found.references.flatMap((reference) => (reference.kind === "column" ? [reference.source] : []));
  const sources = [...new Set([found.row, ...read])];
  return read.map((source) => sources.indexOf(source)).join();
}

/** Comes before a change to the schema. Notes the binding of each policy that has none yet. */
export function withBindings(rules: Rules, context: CompileContext): Rules {
  let result = rules;
  for (const [, { name, binding }, table, policy] of policiesInForce(rules, context)) {
    if (binding === undefined) result = amended(result, name, { binding: bindingOf(context, table, policy) });
  }
  return result;
}

/** The folded names of the tables whose policies compile, but not with the binding that was noted. */
export function misreadPolicies(rules: Rules, context: CompileContext): string[] {
  return [...policiesInForce(rules, context)].flatMap(([key, { binding }, table, policy]) =>
    binding === undefined || (bindingOf(context, table, policy) ?? binding) === binding ? [] : key,
  );
}

/** Comes after a change to the schema. Closes the tables that their policies no longer fit, and reopens those set right. */
export function closeMisread(rules: Rules, context: CompileContext): Rules {
  const misread = misreadPolicies(rules, context);
  let result = rules;
  for (const [key, { name, closed }] of policiesInForce(rules, context)) {
    if (closed !== undefined && !closed.isForBinding) continue;
    const closure = misread.includes(key) ? { reason: MISREAD, isForBinding: true } : undefined;
    if (closure ?? closed) result = amended(result, name, { closed: closure });
  }
  for (const [key, { name, policy, closed }] of rules) {
    const isVirtual = context.databases[MAIN].schema.relations.get(key)?.kind === "virtual table";
    if (isVirtual && policy && !closed)
      result = amended(result, name, { closed: { reason: VIRTUAL, isForBinding: true } });
  }
  return result;
}

export function* policiesInForce(rules: Rules, context: CompileContext): Generator<[string, NameRules, Table, Policy]> {
  for (const [key, entry] of rules) {
    const table = context.databases[MAIN].schema.relations.get(key);
    if (entry.policy !== undefined && table?.kind === "table") yield [key, entry, table, entry.policy];
  }
}
