import type * as ast from "../syntax/ast.ts";
import type { CompileContext } from "./context.ts";
import { resolveExpr } from "./expression.ts";
import { resolveQuery } from "./query.ts";
import { type StatementOptions, statementScope } from "./scope.ts";
import type { ColumnShape } from "./tree.ts";
import { resolveWrite } from "./write.ts";

/** Resolves a stored function's defaults and statements, and gives the columns of the last statement. */
export function resolveFunctionBody(
  context: CompileContext,
  { parameters, steps }: ast.CreateFunction,
  options: StatementOptions,
): readonly ColumnShape[] {
  for (const { defaultValue } of parameters) {
    if (defaultValue) resolveExpr(defaultValue.expr, statementScope(context, options));
  }
  let columns: readonly ColumnShape[] = [];
  for (const step of steps) {
    const scope = statementScope(context, options);
    columns = (step.kind === "select" ? resolveQuery(step, scope) : resolveWrite(step, scope).returning)?.columns ?? [];
  }
  return columns;
}
