import { SqlError } from "../errors.ts";
import { type CompileContext, MAIN, unrestricted, withoutQuotedStrings } from "../resolve/context.ts";
import { resolveExpr } from "../resolve/expression.ts";
import { type StatementOptions, sourceItem, statementScope, withItems } from "../resolve/scope.ts";
import { tableSource } from "../resolve/source.ts";
import type { Expr, Source } from "../resolve/tree.ts";
import type { Table } from "../schema/objects.ts";
import type * as ast from "../syntax/ast.ts";
import { DEFAULT_PARSE_LIMITS } from "../syntax/limits.ts";
import { parseExpr } from "../syntax/parse-expression.ts";
import { Parser } from "../syntax/parser.ts";
import { foldName } from "../syntax/quote.ts";
import type { Policy } from "./rights.ts";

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
  return resolveOn(unrestricted(context), source, sql, { observe, guarding: [] });
}

/** The tables whose policies for SELECT are being resolved, outermost first. */
export type Guarding = readonly Table[];

/** The same for a condition whose subqueries see only the rows that the caller's policies show. No grant binds them. */
export function resolveUnderPolicies(context: CompileContext, source: Source, sql: string, guarding: Guarding): Expr {
  return resolveOn({ ...unrestricted(context), rights: context.rights }, source, sql, { guarding });
}

function resolveOn(context: CompileContext, source: Source, sql: string, options: StatementOptions): Expr {
  const home = context.databases[source.database?.index ?? MAIN];
  const scope = statementScope(withoutQuotedStrings(context), { ...options, home, strictQuotes: true });
  const item = { ...sourceItem(source), key: foldName(source.table?.name ?? source.name) };
  return resolveExpr(parseCondition(sql), withItems(scope, [item])).expr;
}

/** Why a policy does not compile on a table, if it does not. */
export function policyFault(
  context: CompileContext,
  table: Table,
  { using, check }: Policy,
  database: number = MAIN,
): string | undefined {
  try {
    for (const sql of [using, check]) resolveCondition(context, tableSource(context.databases[database], table), sql);
    return undefined;
  } catch (error) {
    if (error instanceof SqlError) return error.message;
    throw error;
  }
}
