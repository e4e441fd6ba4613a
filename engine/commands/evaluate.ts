import type { Execution } from "../connection/execution.ts";
import { resolveExpr } from "../resolve/expression.ts";
import { statementScope } from "../resolve/scope.ts";
import { Compiler } from "../run/compiler.ts";
import { Runtime } from "../run/runtime.ts";
import type * as ast from "../syntax/ast.ts";
import type { Value } from "../values/value.ts";

/** The value of a command's operand, such as the file name in ATTACH. */
export function evaluate(expr: ast.Expr, execution: Execution): Value {
  const context = execution.connection.environment();
  const runtime = new Runtime();
  const value = new Compiler(context, runtime).value(resolveExpr(expr, statementScope(context)).expr);
  runtime.start(execution, execution.parameters);
  try {
    return value();
  } finally {
    runtime.finish();
  }
}
