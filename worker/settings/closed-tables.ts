import { amended, brokenPolicies, type Rules } from "../../engine/rules.ts";
import { foldName } from "../../engine/sql-text.ts";
import type { FactsHost } from "./host.ts";
import { shownName } from "./named-relations.ts";

/** A table, view or function that callers are kept out of until an owner acts. */
export interface ClosedTable {
  readonly table: string;
  /** `tokens` is everyone below an owner. `grants` is those who need it to be public or in their `tables`. */
  readonly to: "tokens" | "grants";
  readonly reason: string;
  readonly hint: string;
}

/** For an owner's eyes. It is absent when nothing is closed. */
export function closedTables(tenant: FactsHost): ClosedTable[] | undefined {
  const { rules } = tenant.access.rules;
  if (rules.size === 0) return undefined;
  const context = tenant.currentContext();
  const found: ClosedTable[] = [];
  for (const { name, closed, withheld } of rules.values()) {
    const table = shownName(context, name);
    if (table === undefined) continue;
    const reopen = `PATCH the database with ${JSON.stringify({ reopen: [table] })}`;
    const remedy = closed?.isForDefault
      ? "Give it a rule"
      : closed?.lacks
        ? "Give it its policies and grants again"
        : table === name
          ? "Set its policy"
          : "Drop it";
    const hint = `${remedy}, or ${reopen} to let tokens use it as it is.`;
    if (closed) found.push({ table, to: "tokens", reason: closed.reason, hint });
    if (withheld) found.push({ table, to: "grants", reason: withheld, hint: `If the grants are right, ${reopen}.` });
  }
  for (const [table, fault] of brokenPolicies(rules, context)) {
    const reason = `Its policy does not compile: ${fault}`;
    found.push({ table, to: "tokens", reason, hint: "Set or delete its policy, or add what the policy reads." });
  }
  return found.length === 0 ? undefined : found.sort((left, right) => (left.table < right.table ? -1 : 1));
}

/** The rules in which these names count as they stand. */
export function reopened(rules: Rules, names: readonly string[]): Rules {
  return names.reduce((result, name) => {
    const { closed } = result.get(foldName(name)) ?? {};
    const accepted = closed?.isForBinding ? { binding: undefined } : {};
    return amended(result, name, { closed: undefined, withheld: undefined, ...accepted });
  }, rules);
}
