import { SqlError } from "../errors.ts";
import { AUTH_FUNCTION } from "../functions/auth.ts";
import { scalar } from "../functions/define.ts";
import type { Call, ScalarFunction } from "../functions/definition.ts";
import { PAUSE } from "../pause.ts";
import { someExpr, subqueryOf } from "../resolve/traverse.ts";
import type { Expr } from "../resolve/tree.ts";
import { BINARY } from "../values/collation.ts";
import type { Evaluator, Value } from "../values/value.ts";

/** Passes its argument on, but not the message of its failure, which could quote a hidden row. */
function concealing(table: string): ScalarFunction {
  return scalar("policy", 1, (call: Call): Evaluator => {
    const condition = call.argument(0);
    return (): Value => {
      try {
        return condition();
      } catch (error) {
        if (error === PAUSE) throw error;
        const isOfEngine = error instanceof SqlError && !error.code.startsWith("SQLITE_ERROR");
        throw isOfEngine ? error : new SqlError(`the row policy of ${table} failed on a row`);
      }
    };
  });
}

function mayFail(part: Expr): boolean {
  if (part.kind === "call") return part.definition !== AUTH_FUNCTION;
  if (part.kind === "column") return part.source.table?.columns[part.column]?.generated?.stored === false;
  return subqueryOf(part) !== undefined;
}

/** A policy's condition in the form that may run on a row which the caller must not see. */
export function concealed(condition: Expr, table: string): Expr {
  if (!someExpr(condition, mayFail)) return condition;
  return { kind: "call", definition: concealing(table), args: [condition], collation: BINARY, pureIn: undefined };
}
