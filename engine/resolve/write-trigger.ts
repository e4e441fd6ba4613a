import { withoutOffset } from "../errors.ts";
import type * as ast from "../syntax/ast.ts";
import type { CompileContext } from "./context.ts";
import { resolveExpr } from "./expression.ts";
import { resolveQuery } from "./query.ts";
import { type StatementOptions, statementScope, withRow } from "./scope.ts";
import type { Query } from "./tree.ts";
import { resolveWrite } from "./write.ts";
import { triggerRow } from "./write-target.ts";
import type { RoutineBody, Write, WriteTarget } from "./write-tree.ts";

export type TriggerParts = Pick<ast.CreateTrigger, "event" | "when" | "steps">;

/** The body of a trigger on `target`. `options.home` is the database that holds the trigger. */
export function resolveTriggerBody(
  context: CompileContext,
  { event, when, steps }: TriggerParts,
  target: WriteTarget,
  options: StatementOptions,
): RoutineBody {
  const oldRow = event === "insert" ? undefined : triggerRow(target, "old");
  const newRow = event === "delete" ? undefined : triggerRow(target, "new");
  let scope = statementScope(context, { ...options, trigger: true });
  for (const row of [oldRow, newRow]) if (row !== undefined) scope = withRow(scope, row, { qualifiedOnly: true });
  try {
    return {
      context,
      oldRow,
      newRow,
      when: when && resolveExpr(when, scope).expr,
      steps: steps.map((step: ast.TriggerStep): Write | Query =>
        step.kind === "select" ? resolveQuery(step, scope) : resolveWrite(step, scope),
      ),
    };
  } catch (error) {
    throw withoutOffset(error);
  }
}
