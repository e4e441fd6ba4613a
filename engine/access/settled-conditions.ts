// A statement is compiled for one role, so the parts of a policy that ask only about the role are settled beforehand.
// `owner = auth('sub') OR auth('role') = 'auditor'` then gets the best plan for an auditor and for everyone else.

import { AUTH_FUNCTION, ROUTE_POLICY_FUNCTION } from "../functions/auth.ts";
import type { Expr } from "../resolve/tree.ts";
import type { Table } from "../schema/objects.ts";
import { foldName } from "../syntax/quote.ts";
import { BINARY } from "../values/collation.ts";
import type { Rights } from "./rights.ts";

/** True or false if that is known of every row, with NULL counting as false. Otherwise, what is left to check. */
export function settled(condition: Expr, rights: Rights, table: Table): Expr | boolean {
  switch (condition.kind) {
    case "literal":
      return condition.value === 1 || condition.value === 0 ? condition.value === 1 : condition;
    case "and":
    case "or": {
      const decisive = condition.kind === "or";
      const parts = condition.operands.map((operand) => settled(operand, rights, table));
      if (parts.includes(decisive)) return decisive;
      const operands = parts.filter((part) => typeof part !== "boolean");
      return operands.length > 1 ? { kind: condition.kind, operands } : (operands[0] ?? !decisive);
    }
    case "call":
      return condition.definition === ROUTE_POLICY_FUNCTION ? rights.policies.has(foldName(table.name)) : condition;
    case "compare":
      if (condition.operator !== "=" || condition.collation !== BINARY) return condition;
      return isAmong(condition.left, [condition.right], rights) ?? condition;
    case "inList":
      return (
        (condition.collation === BINARY ? isAmong(condition.operand, condition.items, rights) : undefined) ?? condition
      );
    default:
      return condition;
  }
}

function isAmong(operand: Expr, items: readonly Expr[], { roleClaim }: Rights): boolean | undefined {
  const isRole = operand.kind === "call" && operand.definition === AUTH_FUNCTION && textOf(operand.args[0]) === "role";
  const texts = items.map(textOf);
  if (!isRole || roleClaim === undefined || texts.includes(undefined)) return undefined;
  return roleClaim !== null && texts.includes(roleClaim);
}

function textOf(expr: Expr): string | undefined {
  return expr.kind === "literal" && typeof expr.value === "string" ? expr.value : undefined;
}
