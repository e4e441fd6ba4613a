import { SqlError } from "../errors.ts";
import { type CompileContext, MAIN, unrestricted, withoutQuotedStrings } from "../resolve/context.ts";
import { resolveExpr } from "../resolve/expression.ts";
import { type StatementOptions, sourceItem, statementScope, withItems } from "../resolve/scope.ts";
import { tableSource } from "../resolve/source.ts";
import { conjuncts } from "../resolve/traverse.ts";
import type { Expr, Source } from "../resolve/tree.ts";
import type { Table } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { DEFAULT_PARSE_LIMITS } from "../syntax/limits.ts";
import { parseExpr } from "../syntax/parse-expression.ts";
import { Parser } from "../syntax/parser.ts";
import { foldName } from "../syntax/quote.ts";
import { quoteValue } from "../values/literal.ts";
import { isSchemaTable, noAccess, notAuthorized, type Policy, type Rights } from "./rights.ts";

function parseCondition(sql: string): ast.Expr {
  // SQL ends at a NUL, so the rest of the condition would be lost.
  if (sql.includes("\0")) throw new SqlError("a policy cannot hold a NUL character");
  const parser = new Parser(sql, 0, DEFAULT_PARSE_LIMITS);
  const node = parseExpr(parser);
  parser.expect("end");
  // It would take its value from the caller's statement.
  if (parser.parameters.length > 0) throw new SqlError("parameters are not allowed in a policy");
  return node;
}

/**
 * One condition of a policy, over the row of `source`. It sees nothing of the statement that it guards, knows the
 * table by its own name whatever its alias, and reads other tables as their owner would.
 */
export function resolveCondition(
  context: CompileContext,
  source: Source,
  sql: string,
  observe?: StatementOptions["observe"],
): Expr {
  const owners = withoutQuotedStrings(unrestricted(context));
  const scope = statementScope(owners, { home: context.databases[MAIN], strictQuotes: true, observe });
  const item = { ...sourceItem(source), key: foldName(source.table?.name ?? source.name) };
  return resolveExpr(parseCondition(sql), withItems(scope, [item])).expr;
}

/** Why a policy does not compile on a table, if it does not. */
export function policyFault(context: CompileContext, table: Table, { using, check }: Policy): string | undefined {
  try {
    for (const sql of [using, check]) resolveCondition(context, tableSource(context.databases[MAIN], table), sql);
    return undefined;
  } catch (error) {
    if (error instanceof SqlError) return error.message;
    throw error;
  }
}

function policyOn({ policies, tables }: Rights, { name }: Table): Policy | undefined {
  if (!isSchemaTable(name)) return policies.get(foldName(name));
  if (tables === undefined) return undefined;
  return { using: `lower(tbl_name) IN (${[...tables].map((table) => quoteValue(table)).join(", ")})`, check: "0" };
}

/** What a table's policy asks of the row of `source`, as conditions that must all hold. Nothing if none applies. */
export function policyConditions(context: CompileContext, source: Source, part: keyof Policy): Expr[] | undefined {
  const { rights } = context;
  const { table } = source;
  // A view or a trigger may name any table, so this is the check that holds inside them.
  if (table && rights?.closed?.has(foldName(table.name))) throw noAccess(rights, table.name);
  const policy = rights && table && policyOn(rights, table);
  if (policy === undefined) return undefined;
  try {
    return conjuncts(resolveCondition(context, source, policy[part]));
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    throw notAuthorized(`the row policy of ${table?.name} does not compile, so only an owner can use the table`);
  }
}
